/*
 * A module's call to another module, or to itself through a pointer, is judged without leaving the
 * handle. Each worker remembers where such calls led, so that one which is always permitted is
 * counted and goes on, without the whole gate.
 */
#ifndef HANDLE_SHORTCUT_H
#define HANDLE_SHORTCUT_H

#include "smodd/handle/module.h"

#define SHORTCUTS 32

struct worker;

struct shortcut {
	uint64_t address, target;
	uint32_t module, function;
};

void shortcut_note(struct worker *worker, const struct door *door);

/* Stands before gate_enter, and calls the second with the word that the fill pushed. */
void shortcut_enter(void);
bool shortcut_take(uint64_t *pushed);

#endif
