/* Builds the handle's view of the program's code: the modules' plaintext, and fill for the rest. */
#ifndef HANDLE_LAYOUT_H
#define HANDLE_LAYOUT_H

#include "smodd/handle/handle.h"

/* Returns NULL, or what was wrong. */
const char *layout_build(const struct smod_layout *layout);

/* Keeps the plaintext out of swap, as far as the limit on locked memory allows. */
void layout_lock_text(void);

#endif
