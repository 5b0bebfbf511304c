/*
 * The stubs of shared objects, as files for the dynamic linker: one for each version and policy,
 * with both written into it. They outlast the daemon, and go when their version is removed.
 */
#ifndef SMODD_STUBS_H
#define SMODD_STUBS_H

#include "registry/registry.h"

/*
 * Brings the folder into line with the registry. A failure is only logged. Not for the event loop.
 */
void stubs_publish(const char *folder, struct registry *registry);

#endif
