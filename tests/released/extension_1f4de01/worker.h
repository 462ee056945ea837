/* The Python worker: one for each host process, started on first use, and ended by the closing of its control socket.
 *
 * Each call gets a socket pair of its own, whose far end goes to the worker over the control socket. Concurrent calls
 * so share one Python, never wait for each other, and cannot receive each other's replies.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "settings.h"

typedef struct {
    struct worker *worker;
    int near_end, far_end;
    char error[1024]; /* Says why, once a function below has returned false. */
} call;

/* close_call follows open_call whether or not it succeeded. */
bool open_call(call *, const settings *);
bool send_bytes(call *, const void *bytes, size_t size);
bool receive_bytes(call *, void *bytes, size_t size);
void close_call(call *);

__attribute__((format(printf, 2, 3))) bool fail(call *, const char *format, ...);
