/* Makes a handle's work count against its client: the same processors, priority and cgroups. */
#ifndef SESSION_PLACE_H
#define SESSION_PLACE_H

#include "smodd/daemon.h"

/* Moving between cgroups takes milliseconds, so that part happens a moment later. */
void place_handle(struct daemon *daemon, pid_t handle, pid_t client);

#endif
