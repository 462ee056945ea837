/* Windows. A call is a pipe, whose far end the worker copies out of this process.
 *
 * It cannot be pushed into the worker, since a virtual environment's python.exe is only the parent of the real one.
 * The worker shares the host's console, so Ctrl-C reaches it without help.
 */
#define WIN32_LEAN_AND_MEAN
#include "platform.h"

#include <stdint.h>
#include <stdlib.h>
#include <windows.h>

enum { LONGEST_PATH = 32768, LONGEST_REASON = 32 };
enum { PIPE_BUFFER = 1 << 16, LARGEST_TRANSFER = 1 << 20, ENDING_MILLISECONDS = 500 };

struct worker {
    HANDLE process, control;
    int calls;
};

static SRWLOCK lock = SRWLOCK_INIT;
static struct worker *running;

void take_lock(void) { AcquireSRWLockExclusive(&lock); }
void release_lock(void) { ReleaseSRWLockExclusive(&lock); }

FILE *open_own_file(void) {
    static wchar_t path[LONGEST_PATH];
    HMODULE library;
    DWORD flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
    bool found = GetModuleHandleExW(flags, path, &library) && GetModuleFileNameW(library, path, LONGEST_PATH);
    return found ? _wfopen(path, L"rb") : NULL;
}

/* By its number, as the system's own text is in the user's code page and DuckDB wants UTF-8. */
#define describe(error) describe_in((char[LONGEST_REASON]){0}, error)
static const char *describe_in(char *text, DWORD error) {
    if (error == ERROR_FILE_NOT_FOUND || error == ERROR_PATH_NOT_FOUND) return "No such file or directory";
    if (error == ERROR_ACCESS_DENIED) return "Permission denied";
    snprintf(text, LONGEST_REASON, "Windows error %lu", error);
    return text;
}

static void close_if_open(HANDLE handle) {
    if (handle && handle != INVALID_HANDLE_VALUE) CloseHandle(handle);
}

static wchar_t *widen(const char *text) {
    int size = MultiByteToWideChar(CP_UTF8, 0, text, -1, NULL, 0);
    wchar_t *wide = calloc((size_t)size + 1, sizeof *wide);
    if (wide) MultiByteToWideChar(CP_UTF8, 0, text, -1, wide, size);
    return wide;
}

/* A service or a desktop program has none. */
static HANDLE inheritable_standard_error(void) {
    HANDLE own = GetStdHandle(STD_ERROR_HANDLE), self = GetCurrentProcess(), copy;
    if (own && own != INVALID_HANDLE_VALUE && DuplicateHandle(self, own, self, &copy, 0, TRUE, DUPLICATE_SAME_ACCESS))
        return copy;
    SECURITY_ATTRIBUTES inherited = {.nLength = sizeof inherited, .bInheritHandle = TRUE};
    return CreateFileW(L"NUL", GENERIC_WRITE, FILE_SHARE_READ | FILE_SHARE_WRITE, &inherited, OPEN_EXISTING, 0, NULL);
}

/* The worker inherits two handles only: the control pipe as its input, and standard error for all that it prints. */
static DWORD spawn(HANDLE *process, HANDLE control, const settings *settings) {
    HANDLE inherited[] = {control, inheritable_standard_error()};
    SIZE_T size = 0;
    InitializeProcThreadAttributeList(NULL, 1, 0, &size);
    LPPROC_THREAD_ATTRIBUTE_LIST attributes = malloc(size);
    STARTUPINFOEXW startup = {
        .StartupInfo = {.cb = sizeof startup, .dwFlags = STARTF_USESTDHANDLES, .hStdInput = control,
                        .hStdOutput = inherited[1], .hStdError = inherited[1]},
        .lpAttributeList = attributes};
    DWORD flags = EXTENDED_STARTUPINFO_PRESENT | (GetConsoleCP() ? 0 : CREATE_NO_WINDOW);
    wchar_t *python = widen(settings->python), *command = widen(settings->start_worker);
    PROCESS_INFORMATION started = {0};
    SetLastError(ERROR_OUTOFMEMORY);
    bool listed = python && command && attributes && InitializeProcThreadAttributeList(attributes, 1, 0, &size);
    bool spawned = listed && SetHandleInformation(control, HANDLE_FLAG_INHERIT, HANDLE_FLAG_INHERIT) &&
                   UpdateProcThreadAttribute(attributes, 0, PROC_THREAD_ATTRIBUTE_HANDLE_LIST, inherited,
                                             sizeof inherited, NULL, NULL) &&
                   CreateProcessW(python, command, NULL, NULL, TRUE, flags, NULL, NULL, &startup.StartupInfo, &started);
    DWORD error = spawned ? ERROR_SUCCESS : GetLastError();
    if (listed) DeleteProcThreadAttributeList(attributes);
    free(attributes);
    free(python);
    free(command);
    close_if_open(inherited[1]);
    close_if_open(started.hThread);
    *process = started.hProcess;
    return error;
}

static bool start_worker(call *call, const settings *settings) {
    struct worker *worker = calloc(1, sizeof *worker);
    if (!worker) return fail(call, CANNOT_START, settings->python, describe(ERROR_OUTOFMEMORY));
    HANDLE far_end = NULL;
    bool piped = CreatePipe(&far_end, &worker->control, NULL, PIPE_BUFFER);
    DWORD error = piped ? spawn(&worker->process, far_end, settings) : GetLastError();
    close_if_open(far_end);
    if (error) {
        close_if_open(worker->control);
        free(worker);
        return fail(call, CANNOT_START, settings->python, describe(error));
    }
    running = worker;
    return true;
}

static void free_if_unused(struct worker *worker) {
    if (worker == running || worker->calls) return;
    CloseHandle(worker->process);
    CloseHandle(worker->control);
    free(worker);
}

/* A dying worker's pipes close a moment before it counts as ended. */
static bool fail_with_ending(call *call) {
    DWORD status;
    HANDLE process = call->worker->process;
    if (WaitForSingleObject(process, ENDING_MILLISECONDS) != WAIT_OBJECT_0 || !GetExitCodeProcess(process, &status))
        return fail(call, DROPPED);
    if (status == STATUS_CONTROL_C_EXIT) return fail(call, INTERRUPTED);
    return fail(call, ENDED(" with status %lu; standard error may say why"), status);
}

/* Only a named pipe can be waited on beside a process. It takes one client, so no other program can join it. */
static bool pipe_pair(call *call) {
    static volatile LONG count;
    char name[96];
    snprintf(name, sizeof name, "\\\\.\\pipe\\duckforecast-%lu-%p-%ld", GetCurrentProcessId(), (void *)&count,
             InterlockedIncrement(&count));
    call->near_end = CreateNamedPipeA(name, PIPE_ACCESS_DUPLEX | FILE_FLAG_OVERLAPPED | FILE_FLAG_FIRST_PIPE_INSTANCE,
                                      PIPE_REJECT_REMOTE_CLIENTS, 1, PIPE_BUFFER, PIPE_BUFFER, 0, NULL);
    if (call->near_end == INVALID_HANDLE_VALUE) return false;
    call->far_end = CreateFileA(name, GENERIC_READ | GENERIC_WRITE, 0, NULL, OPEN_EXISTING, 0, NULL);
    return call->far_end != INVALID_HANDLE_VALUE;
}

/* The worker sends one byte once it has its copy. Ours then closes, so that the pipe ends when the worker's does. */
static bool hand_over(call *call) {
    uint64_t message[] = {GetCurrentProcessId(), (uintptr_t)call->far_end};
    DWORD written;
    char copied;
    if (!WriteFile(call->worker->control, message, sizeof message, &written, NULL)) return fail_with_ending(call);
    if (!receive_bytes(call, &copied, 1)) return false;
    CloseHandle(call->far_end);
    call->far_end = NULL;
    return true;
}

bool open_call(call *call, const settings *settings) {
    call->worker = NULL;
    call->near_end = call->far_end = NULL;
    if (!pipe_pair(call)) return fail(call, CANNOT_REACH, describe(GetLastError()));

    take_lock();
    struct worker *last = running;
    if (last && WaitForSingleObject(last->process, 0) == WAIT_OBJECT_0) {
        running = NULL;
        free_if_unused(last);
    }
    if (running || start_worker(call, settings)) {
        call->worker = running;
        running->calls++;
    }
    release_lock();
    return call->worker && hand_over(call);
}

void close_call(call *call) {
    close_if_open(call->near_end);
    close_if_open(call->far_end);
    if (!call->worker) return;
    take_lock();
    call->worker->calls--;
    free_if_unused(call->worker);
    release_lock();
}

static bool transfer(call *call, char *bytes, size_t size, bool sending) {
    HANDLE pipe = call->near_end, finished = CreateEventW(NULL, TRUE, FALSE, NULL);
    if (!finished) return fail(call, CANNOT_REACH, describe(GetLastError()));
    size_t done = 0;
    for (DWORD moved; done < size; done += moved) {
        OVERLAPPED pending = {.hEvent = finished};
        DWORD part = size - done < LARGEST_TRANSFER ? (DWORD)(size - done) : LARGEST_TRANSFER;
        if (!(sending ? WriteFile(pipe, bytes + done, part, NULL, &pending)
                      : ReadFile(pipe, bytes + done, part, NULL, &pending))) {
            if (GetLastError() != ERROR_IO_PENDING) break;
            HANDLE watched[] = {finished, call->worker->process};
            if (WaitForMultipleObjects(2, watched, FALSE, INFINITE) != WAIT_OBJECT_0) CancelIoEx(pipe, &pending);
        }
        if (!GetOverlappedResult(pipe, &pending, &moved, TRUE)) break;
    }
    CloseHandle(finished);
    return done == size || fail_with_ending(call);
}

bool send_bytes(call *call, const void *bytes, size_t size) { return transfer(call, (char *)bytes, size, true); }
bool receive_bytes(call *call, void *bytes, size_t size) { return transfer(call, bytes, size, false); }
