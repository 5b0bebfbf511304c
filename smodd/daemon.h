/* The daemon's state, and its life from start to stop. */
#ifndef SMODD_DAEMON_H
#define SMODD_DAEMON_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>
#include <time.h>

#include "certs/host.h"
#include "common/error.h"

#define NO_ADMIN_GROUP ((gid_t)-1)

struct settings {
	struct host_place host; /* the state folder, and the host key */
	const char *socket_path;
	const char *stub_dir; /* NULL for the usual one */
	uid_t handle_uid;
	gid_t handle_gid;
	gid_t admin_gid;
	int64_t audit_limit; /* records of each kind */
};

/* All of it belongs to the event loop, except where a comment says otherwise. */
struct daemon {
	struct settings settings; /* never changes */
	char *stub_dir;		  /* nor does this; it is absolute */
	time_t started;
	int state_fd; /* holds the lock */
	struct event_base *base;
	struct registry *registry; /* read only; for quick look-ups */
	struct workers *workers;
	struct server *server;
	struct sessions *sessions; /* NULL unless serving */
	struct recorder *recorder;
	struct images *images;
	struct rulings *rulings;
	struct questions *questions;
	struct lessons *lessons;
	struct event *license_timer;
	int64_t next_license_end;
	int empty_file;		   /* stands for a policy that is not there */
	struct handouts *handouts; /* any thread */

	/* Any thread. Hold the lock from reading a sealed key until it is unsealed. */
	pthread_mutex_t identity_lock;
	struct identity *identity;
};

/* Locks the state folder, and opens the registry and the host key, making what is missing. */
struct daemon *daemon_open(const struct settings *settings, struct error *error);

/* Listens on the sockets, and runs until SIGTERM or SIGINT. */
int daemon_serve(struct daemon *daemon, struct error *error);

/* Finishes the work in hand first. Running programs carry on. */
void daemon_close(struct daemon *daemon);

/* Brings the caches and the running programs into line with the registry, after any change. */
void daemon_changed(struct daemon *daemon);

#endif
