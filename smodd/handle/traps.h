/* The signals that a worker takes: faults, system calls, and the client's call for its thread. */
#ifndef HANDLE_TRAPS_H
#define HANDLE_TRAPS_H

void traps_install(void);

#endif
