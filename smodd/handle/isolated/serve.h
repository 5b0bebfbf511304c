/* Serves a line, on a thread of the module's program: calls, and callbacks within them. */
#ifndef HANDLE_ISOLATED_SERVE_H
#define HANDLE_ISOLATED_SERVE_H

#include "smodd/handle/isolated/isolated.h"

bool serve_open(void);

/* For the first thread. The line's number is the client's choice. Returns 0 or -errno. */
long serve_start(uint64_t number);
void serve_after_fork(void);

/* Within a call: passes the turn, and returns whether a result came back. */
bool serve_ask(struct thread *thread, enum channel_kind kind);

/* Of the innermost call, or "". */
const char *serve_function_name(const struct thread *thread);

#endif
