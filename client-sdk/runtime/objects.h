/* The stubs of shared objects, each of which brings its module when the program loads it. */
#ifndef RUNTIME_OBJECTS_H
#define RUNTIME_OBJECTS_H

#include "kernel/session.h"

/* Has the handle lay out the session's module with this number, where the stub lies. */
void objects_lay(const struct bootstrap *boot, uint32_t number, int fill);

/* The entry for a stub that finds the runtime there: adds its module to the session first. */
void objects_join(const struct bootstrap *boot);

#endif
