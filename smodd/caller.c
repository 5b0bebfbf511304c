#include "smodd/caller.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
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

struct process {
	pid_t parent;
	uid_t uid; /* the effective one */
};

static bool read_process(pid_t pid, struct process *process)
{
	char path[32], text[1024] = "", *parent, *uids;
	AUTO_CLOSE int file = -1;

	(void)snprintf(path, sizeof(path), "/proc/%d/status", pid);
	file = open(path, O_RDONLY | O_CLOEXEC);
	if (file < 0 || read(file, text, sizeof(text) - 1) < 0)
		return false;
	/* The kernel escapes newlines in the process's name. */
	parent = strstr(text, "\nPPid:");
	uids = strstr(text, "\nUid:");
	if (!parent || !uids)
		return false;
	process->parent = (pid_t)strtol(strchr(parent, ':') + 1, NULL, 10);
	(void)strtoul(strchr(uids, ':') + 1, &uids, 10);
	process->uid = (uid_t)strtoul(uids, NULL, 10);
	return true;
}

bool caller_descends(const struct caller *caller, pid_t ancestor)
{
	struct process process;

	/* Whoever connected may have gone, and left its id to another user's process. */
	if (!read_process(caller->pid, &process) || process.uid != caller->subject.uid)
		return false;
	for (int i = 0; i < CALLER_ANCESTORS_MAX && process.parent != ancestor; i++)
		if (!read_process(process.parent, &process))
			return false;
	return process.parent == ancestor;
}

void caller_list_line(pid_t pid, pid_t line[CALLER_ANCESTORS_MAX])
{
	struct process process = {.parent = pid};

	for (int i = 0; i < CALLER_ANCESTORS_MAX && process.parent > 0; i++) {
		line[i] = process.parent;
		if (!read_process(line[i], &process))
			break;
	}
}
