/*
 * All that differs between the two handles, apart from smod_call(): how they get at the program's
 * memory. Each function that returns a number returns 0 or -errno.
 */
#ifndef HANDLE_BACKEND_H
#define HANDLE_BACKEND_H

#include "smodd/handle/handle.h"

/* What the client offers of these pages for the layout, or NULL. munmap frees it. */
const uint8_t *backend_view_linked(struct span pages);

/* Once the code is laid out, and again in each new handle of a fork. */
int backend_join(void);

/* An order on free pages of the handle's view. file is -1 unless the order came with one. */
long backend_change_memory(const struct smod_order *order, int file);

/* Before a fork, with the child's memory descriptor. Other threads may be writing. */
long backend_prepare_fork(int file, bool threads);

#endif
