#ifndef TALLY_H
#define TALLY_H

/* Returns the new total. */
int tally_add(int amount);
void tally_reset(void);
const char *tally_name(void);

#endif
