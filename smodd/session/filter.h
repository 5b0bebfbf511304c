/*
 * The handle's seccomp filter. All handles share a user, so it allows nothing that opens a file,
 * makes a connection or names another process. Anything else fails with EPERM.
 */
#ifndef SESSION_FILTER_H
#define SESSION_FILTER_H

#include "smodd/handle/protocol.h"

/* Fills in the filter of setup. */
int filter_build(struct uplink_setup *setup, bool isolated, struct error *error);

#endif
