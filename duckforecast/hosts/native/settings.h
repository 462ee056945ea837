/* What extension.py writes into the extension's own file, after the library, so that the file works from any folder. */
#pragma once

#include <stdbool.h>

typedef struct {
    char *python;       /* The interpreter's path. */
    char *start_worker; /* Python code. On Windows, the whole command line that runs it. */
    char *only_in_memory; /* SQL that fails unless the macros can be created without touching a file. */
    char *macros;       /* SQL. */
} settings;

/* The strings last as long as the process. */
bool read_settings(settings *found);
