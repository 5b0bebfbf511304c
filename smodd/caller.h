/* Who is at the other end of a connection, as the kernel saw it when they connected. */
#ifndef SMODD_CALLER_H
#define SMODD_CALLER_H

#include "registry/ruling.h"
#include "smodd/daemon.h"

/* Each rank may do all that those before it may. */
enum rank {
	RANK_NONE,  /* anyone else, when the daemon is not root's */
	RANK_USER,  /* may look and link */
	RANK_ADMIN, /* a member of the administrators' group */
	RANK_OWNER, /* root, or whoever runs the daemon */
};

struct caller {
	pid_t pid;
	struct ruling_subject subject; /* owns its groups */
	enum rank rank;
};

int caller_identify(struct caller *caller, int fd, const struct settings *settings,
		    struct error *error);
void caller_free(struct caller *caller);

#define CALLER_ANCESTORS_MAX 256

bool caller_descends(const struct caller *caller, pid_t ancestor);

/* Fills in a process and its ancestors, as far as they can be read. */
void caller_list_line(pid_t pid, pid_t line[CALLER_ANCESTORS_MAX]);

#endif
