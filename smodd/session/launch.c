#include "smodd/session/launch.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "common/cleanup.h"
#include "common/log.h"
#include "kernel/backend.h"
#include "kernel/user/packet.h"
#include "smodd/session/filter.h"

#define HANDLE_NAME "smod-handle"

/* The program that has just taken a handle needs the processors more than the next one does. */
static const struct timeval refill_delay = {.tv_usec = 5000};

struct handle_kind {
	/* Open from the start, so that it matches the runtime also during an upgrade. */
	int program;
	struct uplink_setup setup;
};

struct launcher {
	struct handle_kind shared, isolated;
	struct event *refill, *child_ended;
	int spare_link;
	pid_t spare;
};

/* Returns an errno value, like posix_spawn. */
static int spawn(int program, int link, pid_t *pid)
{
	static char name[] = HANDLE_NAME;
	char *const arguments[] = {name, NULL};
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	sigset_t none, all;
	int result;

	sigemptyset(&none);
	sigfillset(&all);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, &none);
	posix_spawnattr_setsigdefault(&attributes, &all);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK |
						      POSIX_SPAWN_SETSIGDEF);
	posix_spawn_file_actions_init(&actions);
	if (posix_spawn_file_actions_adddup2(&actions, link, UPLINK_FILE) ||
	    posix_spawn_file_actions_adddup2(&actions, program, UPLINK_PROGRAM_FILE))
		result = ENOMEM;
	else
		result = posix_spawn(pid, "/proc/self/fd/2", &actions, &attributes, arguments,
				     arguments + 1);
	posix_spawn_file_actions_destroy(&actions);
	posix_spawnattr_destroy(&attributes);
	return result;
}

static int launch(const struct handle_kind *kind, pid_t *pid, struct error *error)
{
	AUTO_CLOSE int ours = -1;
	AUTO_CLOSE int theirs = -1;
	int ends[2];

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
		return error_system(error, "smodd cannot start a handle");
	ours = ends[0];
	theirs = ends[1];
	errno = -packet_send(ours, &kind->setup, sizeof(kind->setup), NULL, 0);
	if (!errno)
		errno = spawn(kind->program, theirs, pid);
	if (errno || fcntl(ours, F_SETFL, O_NONBLOCK) < 0)
		return error_system(error, "smodd cannot start a handle");
	return take_fd(&ours);
}

/* If it fails, the next program to start hears why. */
static void on_refill(evutil_socket_t unused, short what, void *context)
{
	struct launcher *launcher = context;
	struct error error;

	(void)unused;
	(void)what;
	if (launcher->spare_link < 0)
		launcher->spare_link = launch(&launcher->shared, &launcher->spare, &error);
}

static const char *explain(int status)
{
	switch (WEXITSTATUS(status)) {
	case HANDLE_CANNOT_CONFINE:
		return "could not confine itself; it needs /proc, seccomp and Linux 5.11 or later";
	case HANDLE_CANNOT_START:
		return "could not load its modules";
	case HANDLE_BAD_MESSAGE:
		return "got a message from its program that makes no sense";
	default:
		return "faulted in its own code";
	}
}

static void on_child_ended(evutil_socket_t unused, short what, void *context)
{
	int status;
	pid_t pid;

	(void)unused;
	(void)what;
	(void)context;
	while ((pid = waitpid(-1, &status, WNOHANG)) > 0) {
		if (WIFSIGNALED(status))
			log_info("handle %d was ended by signal %d", pid, WTERMSIG(status));
		else if (WEXITSTATUS(status) != HANDLE_DONE)
			log_warning("handle %d %s", pid, explain(status));
	}
}

int launcher_take(struct launcher *launcher, bool isolated, pid_t *pid, struct error *error)
{
	struct pollfd spare = {.events = POLLIN};

	if (isolated)
		return launch(&launcher->isolated, pid, error);
	spare.fd = take_fd(&launcher->spare_link);
	if (!evtimer_pending(launcher->refill, NULL))
		evtimer_add(launcher->refill, &refill_delay);
	*pid = launcher->spare;
	if (spare.fd >= 0 && poll(&spare, 1, 0) == 0)
		return spare.fd;
	close_and_clear(&spare.fd);
	return launch(&launcher->shared, pid, error);
}

static int prepare(struct handle_kind *kind, bool isolated, const struct session_settings *settings,
		   struct error *error)
{
	char path[PATH_MAX];

	(void)snprintf(path, sizeof(path), "%s/%s", settings->private_dir,
		       isolated ? HANDLE_NAME "-isolated" : backend->handle);
	kind->program = open(path, O_RDONLY | O_CLOEXEC);
	if (kind->program < 0)
		return error_system(error, "cannot open %s", path);
	kind->setup.kind = UPLINK_SETUP;
	kind->setup.uid = settings->handle_uid;
	kind->setup.gid = settings->handle_gid;
	return filter_build(&kind->setup, isolated, error);
}

static int set_up(struct launcher *launcher, struct event_base *base,
		  const struct session_settings *settings, struct error *error)
{
	if (prepare(&launcher->shared, false, settings, error) < 0 ||
	    prepare(&launcher->isolated, true, settings, error) < 0)
		return -1;
	launcher->refill = evtimer_new(base, on_refill, launcher);
	launcher->child_ended = evsignal_new(base, SIGCHLD, on_child_ended, launcher);
	if (!launcher->refill || !launcher->child_ended ||
	    evsignal_add(launcher->child_ended, NULL) < 0)
		return error_system(error, "cannot watch for handles");
	launcher->spare_link = launch(&launcher->shared, &launcher->spare, error);
	return launcher->spare_link;
}

struct launcher *launcher_new(struct event_base *base, const struct session_settings *settings,
			      struct error *error)
{
	struct launcher *launcher = calloc(1, sizeof(*launcher));

	if (!launcher) {
		error_system(error, "cannot set up handles");
		return NULL;
	}
	launcher->spare_link = launcher->isolated.program = -1;
	if (set_up(launcher, base, settings, error) < 0) {
		launcher_free(launcher);
		return NULL;
	}
	return launcher;
}

void launcher_free(struct launcher *launcher)
{
	if (!launcher)
		return;
	/* Unless it has been reaped, its id is still its own. */
	if (launcher->spare_link >= 0 && waitpid(launcher->spare, NULL, WNOHANG) == 0 &&
	    kill(launcher->spare, SIGKILL) == 0)
		waitpid(launcher->spare, NULL, 0);
	close_and_clear(&launcher->spare_link);
	close_and_clear(&launcher->shared.program);
	close_and_clear(&launcher->isolated.program);
	if (launcher->refill)
		event_free(launcher->refill);
	if (launcher->child_ended)
		event_free(launcher->child_ended);
	free(launcher);
}
