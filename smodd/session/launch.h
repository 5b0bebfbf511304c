/*
 * Starts handles, keeps a shared one ready so that no program waits for an exec, and reaps them
 * all.
 */
#ifndef SESSION_LAUNCH_H
#define SESSION_LAUNCH_H

#include "smodd/session/sessions.h"

struct launcher *launcher_new(struct event_base *base, const struct session_settings *settings,
			      struct error *error);

/* Ends the spare handle. Accepts NULL. */
void launcher_free(struct launcher *launcher);

/*
 * A new handle that has seen no client, and leads a process group. Returns the link to it, which
 * does not block; closing that ends a handle that has no session.
 */
int launcher_take(struct launcher *launcher, bool isolated, pid_t *pid, struct error *error);

#endif
