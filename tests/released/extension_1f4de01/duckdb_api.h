/* The part of DuckDB's stable C extension API, version 1.2.0, that the extension uses. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef void *handle;

/* DuckDB's own layouts, which are only ever read through the functions below. */
typedef struct { uint64_t opaque[2]; } duckdb_string;
typedef struct { uint64_t opaque[6]; } duckdb_result;

typedef struct {
    void (*set_error)(handle info, const char *message);
    handle *(*get_database)(handle info);
    const void *(*get_api)(handle info, const char *version);
} duckdb_access;

typedef void (*duckdb_scalar)(handle info, handle chunk, handle output);

#define DUCKDB_API_VERSION "v1.2.0"
enum { DUCKDB_SUCCESS = 0, DUCKDB_VARCHAR = 17 };

/* Each function's position in the table that get_api returns, its result, its name and its parameters. */
#define DUCKDB_FUNCTIONS(X)                                                                \
    X(3, int, connect, (handle, handle *))                                                 \
    X(6, void, disconnect, (handle *))                                                     \
    X(13, int, query, (handle, const char *, duckdb_result *))                             \
    X(14, void, destroy_result, (duckdb_result *))                                         \
    X(21, const char *, result_error, (duckdb_result *))                                   \
    X(28, uint32_t, string_t_length, (duckdb_string))                                      \
    X(29, const char *, string_t_data, (duckdb_string *))                                  \
    X(156, handle, create_logical_type, (int))                                             \
    X(184, void, destroy_logical_type, (handle *))                                         \
    X(190, handle, data_chunk_get_vector, (handle, uint64_t))                              \
    X(191, uint64_t, data_chunk_get_size, (handle))                                        \
    X(194, void *, vector_get_data, (handle))                                              \
    X(195, uint64_t *, vector_get_validity, (handle))                                      \
    X(196, void, vector_ensure_validity_writable, (handle))                                \
    X(198, void, vector_assign_string_element_len, (handle, uint64_t, const char *, uint64_t)) \
    X(205, bool, validity_row_is_valid, (uint64_t *, uint64_t))                            \
    X(207, void, validity_set_row_invalid, (uint64_t *, uint64_t))                         \
    X(209, handle, create_scalar_function, (void))                                         \
    X(210, void, destroy_scalar_function, (handle *))                                      \
    X(211, void, scalar_function_set_name, (handle, const char *))                         \
    X(215, void, scalar_function_add_parameter, (handle, handle))                          \
    X(216, void, scalar_function_set_return_type, (handle, handle))                        \
    X(218, void, scalar_function_set_function, (handle, duckdb_scalar))                    \
    X(219, int, register_scalar_function, (handle, handle))                                \
    X(221, void, scalar_function_set_error, (handle, const char *))
