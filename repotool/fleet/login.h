/* Finds a registry's credentials where Podman, Skopeo and Docker keep them. */
#ifndef REPOTOOL_FLEET_LOGIN_H
#define REPOTOOL_FLEET_LOGIN_H

#include "repotool/fleet/address.h"

/* Sets login to "user:password" in base64, or to NULL if there is none. */
int login_find(struct pool *pool, const struct address *address, const char **login,
	       struct error *error);

#endif
