/* Linux and macOS. A call is a socket pair, whose far end goes to the worker over the control socket. */
#define _GNU_SOURCE
#include "platform.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef __APPLE__
#include <crt_externs.h>
#define environ (*_NSGetEnviron())
#endif
#ifndef MSG_NOSIGNAL
#define MSG_NOSIGNAL 0
#endif
#ifndef SOCK_CLOEXEC
#define SOCK_CLOEXEC 0
#endif

enum { CONTROL_IN_WORKER = 3, STATUS_UNKNOWN = -1 };

struct worker {
    pid_t pid;
    int control; /* The worker never writes to it, so it turns readable only when the worker has ended. */
    int calls;
    int status; /* From waitpid, once it is no longer the running one. */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct worker *running;

void take_lock(void) { pthread_mutex_lock(&lock); }
void release_lock(void) { pthread_mutex_unlock(&lock); }

FILE *open_own_file(void) {
    Dl_info library;
    return dladdr(&lock, &library) ? fopen(library.dli_fname, "rb") : NULL;
}

/* DuckDB does not tell a scalar function that its query was interrupted, so SIGINT is passed on to the worker. */
static _Atomic pid_t target;
static struct sigaction of_host;
static bool installed;
static int calls;

static void forward(int number, siginfo_t *info, void *context) {
    int saved_errno = errno;
    pid_t worker = target;
    if (worker > 0) kill(worker, SIGINT);
    errno = saved_errno;
    if (of_host.sa_flags & SA_SIGINFO) of_host.sa_sigaction(number, info, context);
    else of_host.sa_handler(number);
}

/* Calls come in pairs, under the lock. The host's own handler still runs, and is put back after the last pair. */
static void begin_forwarding_interrupts(pid_t worker) {
    target = worker;
    calls++;
    if (installed || sigaction(SIGINT, NULL, &of_host)) return;
    /* A host that dies of the signal takes the worker with it, and one that ignores it wants to go on. */
    if (of_host.sa_handler == SIG_DFL || of_host.sa_handler == SIG_IGN) return;
    struct sigaction ours = of_host;
    ours.sa_sigaction = forward;
    ours.sa_flags |= SA_SIGINFO;
    installed = !sigaction(SIGINT, &ours, NULL);
}

static void end_forwarding_interrupts(void) {
    if (--calls) return;
    target = 0;
    /* A handler set since then may call ours in turn, so it stays, and ours is never put over it. */
    struct sigaction current;
    if (installed && !sigaction(SIGINT, NULL, &current) && current.sa_sigaction == forward)
        installed = sigaction(SIGINT, &of_host, NULL) != 0;
}

static bool fail_with_errno(call *call) {
    return fail(call, CANNOT_REACH, strerror(errno));
}

/* Both ends are moved above the numbers that the worker's own descriptors take. */
static bool socket_pair(int *near_end, int *far_end) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends)) return false;
    *near_end = fcntl(ends[0], F_DUPFD_CLOEXEC, CONTROL_IN_WORKER + 1);
    *far_end = fcntl(ends[1], F_DUPFD_CLOEXEC, CONTROL_IN_WORKER + 1);
    close(ends[0]);
    close(ends[1]);
#ifdef SO_NOSIGPIPE
    setsockopt(*near_end, SOL_SOCKET, SO_NOSIGPIPE, &(int){1}, sizeof(int));
#endif
    return *near_end >= 0 && *far_end >= 0;
}

static void close_if_open(int descriptor) {
    if (descriptor >= 0) close(descriptor);
}

/* In a host that started with it closed, its number may have gone to the database file. */
static bool has_standard_error(void) {
    struct stat file;
    if (fstat(STDERR_FILENO, &file)) return false;
    return !S_ISREG(file.st_mode) || (fcntl(STDERR_FILENO, F_GETFL) & O_ACCMODE) == O_WRONLY;
}

/* The worker reads none of the host's input, and what it prints goes to standard error, never among the results. */
static int spawn(pid_t *pid, int control, const settings *settings) {
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    if (has_standard_error()) posix_spawn_file_actions_adddup2(&files, STDERR_FILENO, STDOUT_FILENO);
    else posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_adddup2(&files, STDOUT_FILENO, STDERR_FILENO); /* Node marks its own to close on exec. */
    posix_spawn_file_actions_adddup2(&files, control, CONTROL_IN_WORKER);

    /* Held back until the worker can die of it without a traceback. */
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGINT);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &blocked);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);

    /* -I keeps the working directory and the host's PYTHONPATH out of its imports. */
    char *arguments[] = {settings->python, "-I", "-c", settings->start_worker, NULL};
    int error = posix_spawn(pid, settings->python, &files, &attributes, arguments, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    return error;
}

static bool start_worker(call *call, const settings *settings) {
    struct worker *worker = calloc(1, sizeof *worker);
    int control = -1, far_end = -1;
    int error = worker && socket_pair(&control, &far_end) ? spawn(&worker->pid, far_end, settings) : errno;
    close_if_open(far_end);
    if (error || !worker) {
        close_if_open(control);
        free(worker);
        return fail(call, CANNOT_START, settings->python, strerror(error));
    }
    worker->control = control;
    running = worker;
    return true;
}

/* Only for a worker that has ended. The host may have reaped it first. */
static void reap(struct worker *worker) {
    if (worker != running) return;
    running = NULL;
    if (target == worker->pid) target = 0; /* Its number may now go to another process. */
    worker->status = STATUS_UNKNOWN;
    while (waitpid(worker->pid, &worker->status, 0) < 0 && errno == EINTR) continue;
}

static void free_if_unused(struct worker *worker) {
    if (worker == running || worker->calls) return;
    close(worker->control);
    free(worker);
}

static bool fail_with_ending(call *call) {
    take_lock();
    reap(call->worker);
    int status = call->worker->status;
    release_lock();
    if (status == STATUS_UNKNOWN) return fail(call, ENDED(""));
    if (WIFEXITED(status)) return fail(call, ENDED(" with status %d; standard error may say why"), WEXITSTATUS(status));
    if (WTERMSIG(status) == SIGINT) return fail(call, INTERRUPTED);
    return fail(call, ENDED(" on signal %d%s"), WTERMSIG(status),
                WTERMSIG(status) == SIGKILL ? ": it was killed, or ran out of memory" : "");
}

/* The far end stays open here until the call closes, as macOS may discard a socket that is only in transit. */
static bool hand_over(call *call) {
    union {
        struct cmsghdr header;
        char bytes[CMSG_SPACE(sizeof(int))];
    } rights;
    memset(&rights, 0, sizeof rights);
    rights.header.cmsg_level = SOL_SOCKET;
    rights.header.cmsg_type = SCM_RIGHTS;
    rights.header.cmsg_len = CMSG_LEN(sizeof(int));
    memcpy(CMSG_DATA(&rights.header), &call->far_end, sizeof(int));
    struct iovec one_byte = {.iov_base = "c", .iov_len = 1};
    struct msghdr message = {
        .msg_iov = &one_byte, .msg_iovlen = 1, .msg_control = &rights, .msg_controllen = sizeof rights};
    while (sendmsg(call->worker->control, &message, MSG_NOSIGNAL) < 0) {
        if (errno == EPIPE || errno == ECONNRESET) return fail_with_ending(call);
        if (errno != EINTR) return fail_with_errno(call);
    }
    return true;
}

bool open_call(call *call, const settings *settings) {
    call->worker = NULL;
    call->near_end = call->far_end = -1;
    if (!socket_pair(&call->near_end, &call->far_end) || fcntl(call->near_end, F_SETFL, O_NONBLOCK))
        return fail_with_errno(call);

    take_lock();
    struct worker *last = running;
    if (last && poll(&(struct pollfd){.fd = last->control, .events = POLLIN}, 1, 0) > 0) {
        reap(last);
        free_if_unused(last);
    }
    if (running || start_worker(call, settings)) {
        call->worker = running;
        running->calls++;
        begin_forwarding_interrupts(running->pid);
    }
    release_lock();
    return call->worker && hand_over(call);
}

void close_call(call *call) {
    if (call->near_end >= 0) shutdown(call->near_end, SHUT_RDWR);
    close_if_open(call->near_end);
    close_if_open(call->far_end);
    if (!call->worker) return;
    take_lock();
    end_forwarding_interrupts();
    call->worker->calls--;
    free_if_unused(call->worker);
    release_lock();
}

/* Follows a send or a receive that moved nothing, and returns when another is worth trying. */
static bool wait_until_ready(call *call, ssize_t moved, short event) {
    if (moved == 0 || errno == EPIPE) return fail(call, DROPPED);
    if (errno != EAGAIN && errno != EINTR) return fail_with_errno(call);
    struct pollfd watched[] = {{.fd = call->near_end, .events = event}, {.fd = call->worker->control, .events = POLLIN}};
    if (poll(watched, 2, -1) < 0) return errno == EINTR || fail_with_errno(call);
    return watched[0].revents || fail_with_ending(call);
}

bool send_bytes(call *call, const void *bytes, size_t size) {
    for (size_t done = 0; done < size;) {
        ssize_t moved = send(call->near_end, (const char *)bytes + done, size - done, MSG_NOSIGNAL);
        if (moved > 0) done += (size_t)moved;
        else if (!wait_until_ready(call, moved, POLLOUT)) return false;
    }
    return true;
}

bool receive_bytes(call *call, void *bytes, size_t size) {
    for (size_t done = 0; done < size;) {
        ssize_t moved = recv(call->near_end, (char *)bytes + done, size - done, 0);
        if (moved > 0) done += (size_t)moved;
        else if (!wait_until_ready(call, moved, POLLIN)) return false;
    }
    return true;
}
