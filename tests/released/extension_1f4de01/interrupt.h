/* DuckDB does not tell a scalar function that its query was interrupted, so SIGINT is passed on to the worker. */
#pragma once

#include <sys/types.h>

/* Calls come in pairs, and under one lock. The host's own handler still runs, and is put back after the last pair. */
void begin_forwarding_interrupts(pid_t worker);
void end_forwarding_interrupts(void);

/* Once a process is reaped, its number may go to another. */
void forget_interrupt_target(pid_t worker);
