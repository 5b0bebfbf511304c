/* The session socket: it hands a starting program the runtime, and admits it module by module. */
#ifndef SESSION_DOOR_H
#define SESSION_DOOR_H

#include "smodd/session/sessions.h"

struct door *door_open(struct sessions *sessions, const struct session_settings *settings,
		       struct error *error);

/* Accepts NULL. Programs that are still starting exit with 127. */
void door_close(struct door *door);

#endif
