/*
 * Passing the turn on a channel, and the choice between spinning and sleeping for its return.
 * This is the part of smod_call() that stays in user space on every backend:
 *
 *	if (turn_pass(end, kind))
 *		wake the other side;
 *	if (!turn_spin(end) && turn_lie_down(end)) {
 *		sleep while the turn word names the other side;
 *		turn_get_up(end);
 *	}
 */
#ifndef KERNEL_TURN_H
#define KERNEL_TURN_H

#include "kernel/channel.h"

/* Returns whether the other side sleeps. The message must be in the channel. */
bool turn_pass(struct smod_end *end, int kind);

/* Spins if the wait is likely to be short. Returns whether the turn has come back. */
bool turn_spin(struct smod_end *end);

/* The first returns false if the turn has come back after all. */
bool turn_lie_down(struct smod_end *end);
void turn_get_up(struct smod_end *end);

#endif
