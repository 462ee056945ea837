#define _GNU_SOURCE
#include "interrupt.h"

#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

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

void begin_forwarding_interrupts(pid_t worker) {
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

void end_forwarding_interrupts(void) {
    if (--calls) return;
    target = 0;
    /* A handler set since then may call ours in turn, so it stays, and ours is never put over it. */
    struct sigaction current;
    if (installed && !sigaction(SIGINT, NULL, &current) && current.sa_sigaction == forward)
        installed = sigaction(SIGINT, &of_host, NULL) != 0;
}

void forget_interrupt_target(pid_t worker) {
    if (target == worker) target = 0;
}
