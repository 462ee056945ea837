/* A DuckDB extension whose one function, duckforecast_call, hands each chunk of requests to the Python worker.
 *
 * A call sends a count, then that many strings, and receives as many strings back. A string is its size and then its
 * bytes. Counts and sizes take four bytes, in the machine's own order.
 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "duckdb_api.h"
#include "settings.h"
#include "worker.h"

#define DECLARE(position, result, name, parameters) result(*name) parameters;
static struct { DUCKDB_FUNCTIONS(DECLARE) } duckdb;

static settings own_settings;

static bool send_requests(call *call, duckdb_string *requests, uint64_t *validity, uint64_t rows) {
    uint32_t count = 0;
    for (uint64_t row = 0; row < rows; row++) count += duckdb.validity_row_is_valid(validity, row);
    if (!send_bytes(call, &count, sizeof count)) return false;
    for (uint64_t row = 0; row < rows; row++) {
        if (!duckdb.validity_row_is_valid(validity, row)) continue;
        uint32_t size = duckdb.string_t_length(requests[row]);
        if (!send_bytes(call, &size, sizeof size) || !send_bytes(call, duckdb.string_t_data(&requests[row]), size))
            return false;
    }
    return true;
}

static bool receive_reply(call *call, handle output, uint64_t row) {
    uint32_t size;
    if (!receive_bytes(call, &size, sizeof size)) return false;
    char *reply = malloc((size_t)size + 1);
    if (!reply) return fail(call, "duckforecast has no memory for a reply of %u bytes. Ask for fewer rows.", size);
    bool received = receive_bytes(call, reply, size);
    if (received) duckdb.vector_assign_string_element_len(output, row, reply, size);
    free(reply);
    return received;
}

static void duckforecast_call(handle info, handle chunk, handle output) {
    handle input = duckdb.data_chunk_get_vector(chunk, 0);
    uint64_t rows = duckdb.data_chunk_get_size(chunk), *validity = duckdb.vector_get_validity(input);
    call call;
    bool going = open_call(&call, &own_settings) && send_requests(&call, duckdb.vector_get_data(input), validity, rows);
    for (uint64_t row = 0; going && row < rows; row++) {
        if (duckdb.validity_row_is_valid(validity, row)) {
            going = receive_reply(&call, output, row);
        } else {
            duckdb.vector_ensure_validity_writable(output);
            duckdb.validity_set_row_invalid(duckdb.vector_get_validity(output), row);
        }
    }
    close_call(&call);
    if (!going) duckdb.scalar_function_set_error(info, call.error);
}

/* A process may load the extension into many databases, from many threads. */
static bool prepare_once(const void *api) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static bool prepared;
    pthread_mutex_lock(&lock);
    if (!prepared) {
#define COPY(position, result, name, parameters) memcpy(&duckdb.name, (void *const *)api + position, sizeof(void *));
        DUCKDB_FUNCTIONS(COPY)
        prepared = read_settings(&own_settings);
    }
    bool result = prepared;
    pthread_mutex_unlock(&lock);
    return result;
}

static bool register_function(handle connection) {
    handle function = duckdb.create_scalar_function(), text = duckdb.create_logical_type(DUCKDB_VARCHAR);
    duckdb.scalar_function_set_name(function, "duckforecast_call");
    duckdb.scalar_function_add_parameter(function, text);
    duckdb.scalar_function_set_return_type(function, text);
    duckdb.scalar_function_set_function(function, duckforecast_call);
    bool registered = duckdb.register_scalar_function(connection, function) == DUCKDB_SUCCESS;
    duckdb.destroy_logical_type(&text);
    duckdb.destroy_scalar_function(&function);
    return registered;
}

static bool run(handle connection, const char *sql, char *error, size_t error_size) {
    duckdb_result result = {0}; /* duckdb_query leaves it unset on one of its error paths. */
    bool succeeded = duckdb.query(connection, sql, &result) == DUCKDB_SUCCESS;
    if (!succeeded && error) {
        const char *reason = duckdb.result_error(&result);
        snprintf(error, error_size, "cannot create the macros: %s", reason ? reason : "DuckDB gave no reason.");
    }
    duckdb.destroy_result(&result);
    return succeeded;
}

__attribute__((visibility("default"))) bool duckforecast_init_c_api(handle info, const duckdb_access *access) {
    const void *api = access->get_api(info, DUCKDB_API_VERSION);
    handle *database = api ? access->get_database(info) : NULL;
    if (!database) return false; /* DuckDB has set the error. */
    if (!prepare_once(api)) {
        access->set_error(info, "the file is damaged. Delete it, and run `duckforecast extension`.");
        return false;
    }
    char error[1024] = "cannot register duckforecast_call.";
    handle connection = NULL;
    bool loaded = duckdb.connect(*database, &connection) == DUCKDB_SUCCESS && register_function(connection);
    if (loaded && *own_settings.macros && run(connection, own_settings.only_in_memory, NULL, 0))
        loaded = run(connection, own_settings.macros, error, sizeof error);
    duckdb.disconnect(&connection);
    if (!loaded) access->set_error(info, error);
    return loaded;
}
