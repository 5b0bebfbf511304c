/* Carries out the client's orders, none of which can touch code or the handle's own memory. */
#ifndef HANDLE_ORDERS_H
#define HANDLE_ORDERS_H

#include "smodd/handle/handle.h"

/* Any thread. file is -1 unless the order came with one. Returns 0 or -errno. */
long orders_change_memory(const struct smod_order *order, int file);

/* The first thread: takes one message from the control socket, and answers it. False at its end. */
bool orders_serve(void);

#endif
