/* What posix.c and windows.c each provide. Most of it is the Python worker: one for each host process, started on
 * first use, and ended by the closing of its control channel.
 *
 * Each call gets a channel of its own, which the worker learns of over the control channel. Concurrent calls so share
 * one Python, never wait for each other, and cannot receive each other's replies.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

#include "settings.h"

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
typedef void *channel_end;
#else
#define EXPORTED __attribute__((visibility("default")))
typedef int channel_end;
#endif

typedef struct {
    struct worker *worker;
    channel_end near_end, far_end;
    char error[1024]; /* Says why, once a function below has returned false. */
} call;

/* close_call follows open_call whether or not it succeeded. */
bool open_call(call *, const settings *);
bool send_bytes(call *, const void *bytes, size_t size);
bool receive_bytes(call *, void *bytes, size_t size);
void close_call(call *);

/* One lock guards all that the extension keeps between calls. */
void take_lock(void);
void release_lock(void);

/* The extension's own file, for reading, or NULL. */
FILE *open_own_file(void);

/* In extension.c. Sets the call's error, and returns false. */
__attribute__((format(printf, 2, 3))) bool fail(call *, const char *format, ...);

#define CANNOT_START                                                                                            \
    "duckforecast cannot start its Python, %.700s: %s. If that has moved, run `duckforecast extension` again, " \
    "with --install if you used it before, and load the new file."
#define CANNOT_REACH "duckforecast cannot reach its Python worker: %s."
#define DROPPED "duckforecast's Python worker dropped the query; standard error may say why."
#define ENDED(how) "duckforecast's Python worker ended" how ". The next query starts another."
#define INTERRUPTED "Interrupted."
