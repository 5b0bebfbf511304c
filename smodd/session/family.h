/*
 * A running session: its files, and a link to each of its handles. See smodd/handle/protocol.h.
 * The handles are one process group, which they can't leave; that is how a revocation ends them.
 */
#ifndef SESSION_FAMILY_H
#define SESSION_FAMILY_H

#include "kernel/user/packet.h"
#include "smodd/session/gather.h"
#include "smodd/session/record.h"
#include "smodd/session/sessions.h"

struct member {
	LIST_ENTRY(member) link;
	struct family *family;
	struct event *event; /* owns the socket */
	pid_t handle;	     /* 0 while the connection waits at the listener */
	pid_t client;
	uint32_t generation; /* of the rulings that it has or was sent */
};

struct family {
	LIST_ENTRY(family) link;
	struct sessions *sessions;
	struct record_files files;
	LIST_HEAD(, member) members;
	size_t running; /* members with a handle */
	struct event *retry;
	struct gather *gather;
};

/*
 * Starts a handle for a client whose modules are admitted and gathered. Puts the client's
 * descriptors in started; the caller closes them.
 */
int family_start(struct sessions *sessions, struct session_record *record, pid_t client,
		 const int *module_files, int started[STARTED_FILES], struct error *error);

/* The newest session of shared mode that this process is in, or NULL. */
struct family *family_of(struct sessions *sessions, pid_t client, uid_t uid);

/* Admits one more module, for the user who started the session. Returns its number there. */
int family_extend(struct family *family, struct admission *module, struct error *error);

/* Takes over the family that a name in the sessions folder stands for, if any. */
int family_adopt(struct sessions *sessions, const char *name, struct error *error);

/* Ends it, or announces new rulings, if the registry now says so. The family stays in the list. */
void family_review(struct family *family);

/* Frees it, and leaves its programs running for the next daemon. */
void family_leave(struct family *family);

#endif
