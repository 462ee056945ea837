#define _GNU_SOURCE
#include "settings.h"

#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The file ends: the strings, each closed by a NUL; their size in eight bytes; DuckDB's footer. */
enum { FOOTER_SIZE = 512, LARGEST_SIZE = 1 << 26 };

static char *read_strings(FILE *file, uint64_t *size) {
    long after = FOOTER_SIZE + sizeof *size;
    if (fseek(file, -after, SEEK_END) || fread(size, sizeof *size, 1, file) != 1) return NULL;
    if (*size == 0 || *size > LARGEST_SIZE || fseek(file, -after - (long)*size, SEEK_END)) return NULL;
    char *strings = malloc(*size);
    if (strings && fread(strings, *size, 1, file) == 1) return strings;
    free(strings);
    return NULL;
}

bool read_settings(settings *found) {
    static const char in_this_library = 0;
    Dl_info library;
    FILE *file = dladdr(&in_this_library, &library) ? fopen(library.dli_fname, "rb") : NULL;
    if (!file) return false;
    uint64_t size;
    char *strings = read_strings(file, &size);
    fclose(file);
    if (!strings) return false;

    char **fields[] = {&found->python, &found->start_worker, &found->only_in_memory, &found->macros};
    char *next = strings;
    for (size_t field = 0; field < sizeof fields / sizeof *fields; field++) {
        char *end = memchr(next, '\0', (size_t)(strings + size - next));
        if (!end) {
            free(strings);
            return false;
        }
        *fields[field] = next;
        next = end + 1;
    }
    return true;
}
