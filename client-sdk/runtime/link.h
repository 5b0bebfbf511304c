/* The program's link to its handle: orders on the control socket, and the ways a session ends. */
#ifndef RUNTIME_LINK_H
#define RUNTIME_LINK_H

#include "kernel/session.h"

/* The two descriptors that a process keeps for its session. */
struct link_files {
	int control, memory;
};

extern const struct program_note *link_program; /* NULL if a shared object started the session */
extern const struct r_debug *link_libraries;
extern const struct smod_board *link_board;

/* Maps the board, so that the daemon can say why it ended the session. Returns its page. */
struct span link_open(const struct program_module *first, int board_file);

/* Ends the program if a step of getting a session or a module has failed. */
void link_require(const struct smod_session *session, long result, const char *what);

/* Has the handle carry out the orders. Returns 0, or the first failure. */
long link_order(const struct smod_order *orders, size_t count, const int *files, size_t file_count);

/* Ends the program if the handle is gone. */
void link_check(void);
noreturn void link_lost(void);

/* Writes one line to standard error, and ends the program. */
noreturn void link_stop(int status, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Moves a descriptor far from the numbers that programs count on. Returns the new number. */
int link_move_aside(int file);

/*
 * Keeps the link's descriptors from a program that closes or reuses every number. Returns true
 * if it has dealt with the call, with its result.
 */
bool link_guard(long number, const long *argument, long *result);

/* Held across a fork, between whose two halves no other order may come. */
void link_lock(void);
void link_unlock(void);
long link_order_locked(const struct smod_order *orders, size_t count, const int *files,
		       size_t file_count);

#endif
