#include "smodd/caller.h"

#include <sys/socket.h>

#include "common/cleanup.h"

static enum rank rank_of(const struct ruling_subject *subject, gid_t admin_gid)
{
	if (subject->uid == geteuid())
		return RANK_OWNER;
	if (geteuid() != 0)
		return RANK_NONE;
	for (uint32_t i = 0; i < subject->group_count; i++) {
		if (admin_gid != NO_ADMIN_GROUP && subject->groups[i] == admin_gid)
			return RANK_ADMIN;
	}
	return RANK_USER;
}

int caller_identify(struct caller *caller, int fd, const struct settings *settings,
		    struct error *error)
{
	struct ucred credentials;
	socklen_t size = sizeof(credentials);
	socklen_t groups_size = 0;
	AUTO_FREE uint32_t *groups = NULL;

	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &credentials, &size) < 0 ||
	    (getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, NULL, &groups_size) < 0 && errno != ERANGE))
		return error_system(error, "cannot identify the caller");
	groups = malloc(sizeof(*groups) + groups_size);
	if (!groups)
		return error_memory(error);
	groups[0] = credentials.gid;
	if (groups_size && getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, groups + 1, &groups_size) < 0)
		return error_system(error, "cannot get the caller's groups");

	caller->pid = credentials.pid;
	caller->subject = (struct ruling_subject){.uid = credentials.uid,
						  .group_count = 1 + groups_size / sizeof(*groups),
						  .groups = TAKE(groups),
						  .program = ""};
	caller->rank = rank_of(&caller->subject, settings->admin_gid);
	return 0;
}

void caller_free(struct caller *caller)
{
	free((void *)caller->subject.groups);
	*caller = (struct caller){0};
}
