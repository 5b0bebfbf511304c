/*
 * The client runtime of one isolated module. It is ordinary code that the stub calls: it diverts
 * nothing, and shares no memory but its lines.
 */
#ifndef RUNTIME_ISOLATED_SESSION_H
#define RUNTIME_ISOLATED_SESSION_H

#include "kernel/isolated/stub.h"
#include "kernel/session.h"

extern struct stub_start session_program;

/* Ends the program with a line that begins with the module's name. */
noreturn void session_stop(const char *text);

/* Ends it with the handle's last words, or the daemon's, if the handle is gone. */
void session_check(void);
noreturn void session_lost(void);

/* Stops a child that was not made by the C library's fork(). */
void session_check_process(void);

/* Maps some of the memory file. */
void *session_map(uint64_t offset, size_t size);

/* Has the handle serve a line. */
void session_attach(uint32_t number);

#endif
