#include "smodd/session/place.h"

#include <fcntl.h>
#include <limits.h>
#include <mntent.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/pidfd.h>
#include <sys/resource.h>

#include "common/cleanup.h"
#include "common/log.h"
#include "smodd/worker.h"

#define CGROUPS_SIZE 4096

struct move {
	struct job job;
	pid_t handle;
	int handle_file; /* tells it from a later process with its id */
	char wanted[CGROUPS_SIZE], present[CGROUPS_SIZE];
};

/* One line a hierarchy: "number:controllers:path". Empty if the process has gone. */
static void read_cgroups(pid_t pid, char text[CGROUPS_SIZE])
{
	AUTO_CLOSE int file = -1;
	ssize_t size;

	(void)snprintf(text, CGROUPS_SIZE, "/proc/%d/cgroup", pid);
	file = open(text, O_RDONLY | O_CLOEXEC);
	size = file < 0 ? 0 : read(file, text, CGROUPS_SIZE);
	text[size > 0 && size < CGROUPS_SIZE ? size : 0] = '\0';
}

/* The controller is empty for the unified hierarchy. */
static int open_procs(const char *controller, const char *group)
{
	FILE *mounts = setmntent("/proc/self/mounts", "re");
	char line[PATH_MAX], path[2 * PATH_MAX];
	struct mntent mount;
	int file = -1;

	errno = ENOENT;
	while (mounts && file < 0 && getmntent_r(mounts, &mount, line, sizeof(line))) {
		if (strcmp(mount.mnt_type, *controller ? "cgroup" : "cgroup2") != 0 ||
		    (*controller && !hasmntopt(&mount, controller)))
			continue;
		(void)snprintf(path, sizeof(path), "%s%s/cgroup.procs", mount.mnt_dir, group);
		file = open(path, O_WRONLY | O_CLOEXEC);
	}
	if (mounts)
		endmntent(mounts);
	return file;
}

static int join(const struct move *move, char *line, struct error *error)
{
	char *controller = strchr(line, ':');
	char *group = controller ? strchr(++controller, ':') : NULL;
	AUTO_CLOSE int file = -1;

	/* A group outside our cgroup namespace is shown with "..". */
	if (!group || strstr(group, "/../"))
		return 0;
	*group++ = '\0';
	controller[strcspn(controller, ",")] = '\0';
	file = open_procs(controller, group);
	if (pidfd_send_signal(move->handle_file, 0, NULL, 0) < 0)
		return 0;
	if (file < 0 || (dprintf(file, "%d\n", move->handle) < 0 && errno != ESRCH))
		return error_system(error, "cannot move handle %d to cgroup %s", move->handle,
				    group);
	return 0;
}

static int move_handle(void *context, struct registry *registry, struct error *error)
{
	struct move *move = context;
	char *wanted = move->wanted, *present = move->present;
	int result = 0;

	(void)registry;
	/* The two lists name the same hierarchies in the same order. */
	while (wanted && present) {
		char *line = strsep(&wanted, "\n");

		if (strcmp(line, strsep(&present, "\n")) != 0 && join(move, line, error) < 0)
			result = -1;
	}
	return result;
}

static void moved(void *context, const struct error *error)
{
	struct move *move = context;

	if (error)
		log_warning("%s", error->text);
	close_and_clear(&move->handle_file);
	free(move);
}

void place_handle(struct daemon *daemon, pid_t handle, pid_t client)
{
	struct move *move;
	cpu_set_t processors;
	int priority;

	if (sched_getaffinity(client, sizeof(processors), &processors) == 0)
		sched_setaffinity(handle, sizeof(processors), &processors);
	errno = 0;
	priority = getpriority(PRIO_PROCESS, (id_t)client);
	if (!errno)
		setpriority(PRIO_PROCESS, (id_t)handle, priority);

	/* Only root may move a process between cgroups that it does not own. */
	move = geteuid() == 0 ? malloc(sizeof(*move)) : NULL;
	if (!move)
		return;
	read_cgroups(client, move->wanted);
	read_cgroups(handle, move->present);
	if (!strcmp(move->wanted, move->present)) {
		free(move);
		return;
	}
	move->job = (struct job){.work = move_handle, .done = moved, .context = move};
	move->handle = handle;
	move->handle_file = pidfd_open(handle, 0);
	workers_submit(daemon->workers, LANE_READ, &move->job);
}
