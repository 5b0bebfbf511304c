/* System V shared memory, which the handle maps through a descriptor that only smodd can get. */
#ifndef RUNTIME_SEGMENT_H
#define RUNTIME_SEGMENT_H

#include "kernel/bare.h"

bool segment_is(const struct bare_mapping *mapping);

/* Call these with the region lock held. The first ends the program if it fails. */
void segment_expose(const struct bare_mapping *mapping);
long segment_shmat(const long *argument);
long segment_shmdt(const long *argument);

#endif
