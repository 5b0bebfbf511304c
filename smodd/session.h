/*
 * Sessions: the programs that run on modules, and their handles. This is all that the rest of
 * the daemon knows of them. Call these on the event loop only.
 */
#ifndef SMODD_SESSION_H
#define SMODD_SESSION_H

#include <stddef.h>
#include <sys/types.h>

#include "common/error.h"
#include "smodd/admit.h"

struct event_base;
struct sessions;

struct session_settings {
	const char *socket_path; /* the administration socket; the session socket lies beside it */
	const char *private_dir; /* holds the handle and the client runtime */
	uid_t handle_uid;
	gid_t handle_gid;
};

/* Takes over the sessions that an earlier daemon left, and listens for new ones. */
struct sessions *sessions_open(struct daemon *daemon, struct event_base *base,
			       const struct session_settings *settings, struct error *error);

/* Stops listening. Running programs carry on. */
void sessions_close(struct sessions *sessions);

/*
 * Checks every session against the registry again; call it after a change and before the reply.
 * On return, sessions that lost their admission are ended, and no call of the others will be
 * judged by an old ruling. It waits for no other process.
 */
void sessions_review(struct sessions *sessions);

struct session_view {
	pid_t pid, handle_pid;
	uid_t uid;
	const char *program;
	const struct admission *modules;
	size_t module_count;
};

/* Visits each running program. The view lasts for the visit. */
void sessions_each(struct sessions *sessions,
		   void (*visit)(void *context, const struct session_view *view), void *context);

/* Visits each module of each session, also of one whose last reports are still to be read. */
void sessions_each_module(struct sessions *sessions,
			  void (*visit)(void *context, const struct admission *module),
			  void *context);

struct seat_view {
	const struct admission *module;
	uid_t uid;
	pid_t pid;	 /* 0 if none is known */
	bool is_running; /* some process of the session is */
};

/* Visits each module of each session that has not been ended, once for each of its processes. */
void sessions_each_seat(struct sessions *sessions,
			void (*visit)(void *context, const struct seat_view *view), void *context);

/* Adds to counts, one a function, what running programs have done with this version. */
void sessions_add_counts(struct sessions *sessions, const char *name, uint32_t version,
			 struct call_count *counts, size_t function_count);

#endif
