/* What the files of this folder share. smodd/session.h is the view from outside. */
#ifndef SESSION_SESSIONS_H
#define SESSION_SESSIONS_H

#include <event2/event.h>
#include <sys/queue.h>

#include "smodd/handle/protocol.h"
#include "smodd/session.h"

struct door;
struct family;
struct launcher;

struct sessions {
	struct daemon *daemon;
	struct event_base *base;
	struct launcher *launcher;
	struct door *door;
	int folder; /* beside the socket: each family's board, counts and listener */
	int fill;
	LIST_HEAD(, family) families;
	size_t ended; /* since memory was last given back */
};

/* How many programs of this user are running. */
size_t sessions_of_user(const struct sessions *sessions, uid_t uid);

#endif
