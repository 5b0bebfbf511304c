/* Guesses the marks of a function that a header declares, from its types and names. */
#ifndef INTERFACE_GUESS_H
#define INTERFACE_GUESS_H

#include "common/words.h"
#include "repotool/interface/reader/types.h"

struct guess {
	const char *declaration; /* with its marks */
	struct words notes;	 /* one for each guess */
	const char *problem;	 /* if not NULL, why it is left out */
};

/* made lists the structures that the library hands out pointers to. */
struct guess guess_function(struct pool *pool, CXCursor function, const struct words *made);

/* Adds those that this function hands out. */
void guess_note_made(struct pool *pool, CXCursor function, struct words *made);

#endif
