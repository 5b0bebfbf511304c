#include "smodd/daemon.h"

#include <event2/event.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>

#include "common/file.h"
#include "common/format.h"
#include "common/install.h"
#include "common/log.h"
#include "common/varlink.h"
#include "smodd/handouts.h"
#include "smodd/images.h"
#include "smodd/lessons.h"
#include "smodd/listener.h"
#include "smodd/questions.h"
#include "smodd/recorder.h"
#include "smodd/rulings.h"
#include "smodd/seats.h"
#include "smodd/server.h"
#include "smodd/session.h"
#include "smodd/stubs.h"
#include "smodd/worker.h"

static int lock_state(struct daemon *daemon, struct error *error)
{
	const char *path = daemon->settings.host.state_dir;
	AUTO_CLOSE int folder = -1;
	struct stat status;

	if (file_make_folder(path, 0700, error) < 0)
		return -1;
	folder = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
	if (folder < 0 || fstat(folder, &status) < 0)
		return error_system(error, "cannot open the state folder %s", path);
	if (status.st_uid != geteuid() || (status.st_mode & (S_IWGRP | S_IWOTH)))
		log_warning("other users can replace the files in %s; make it private", path);

	/* A file of our own, because anyone who can read a folder can lock it. */
	daemon->state_fd = openat(folder, "lock", O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
	if (daemon->state_fd >= 0 && flock(daemon->state_fd, LOCK_EX | LOCK_NB) == 0)
		return 0;
	if (errno != EWOULDBLOCK)
		return error_system(error, "cannot lock the state folder %s", path);
	return error_set(
		error, ERROR_CONFLICT,
		"another smodd is already running on %s; stop it, or choose another --state-dir",
		path);
}

static int open_identity(void *context, struct registry *registry, struct error *error)
{
	struct daemon *daemon = context;
	AUTO_BUFFER struct buffer recorded = {0};

	if (registry_certificate(registry, &recorded, error) < 0)
		return -1;
	daemon->identity = host_open(&daemon->settings.host,
				     recorded.size ? buffer_text(&recorded) : NULL, error);
	if (!daemon->identity)
		return -1;
	stubs_publish(daemon->stub_dir, registry);
	if (recorded.size)
		return 0;
	log_info("starting a new, empty registry in %s", daemon->settings.host.state_dir);
	return registry_set_certificate(registry, identity_certificate(daemon->identity), error);
}

/*
 * Whoever can reach a socket can reach what is beside it. But the usual one is in /run, which may
 * be noexec.
 */
static char *choose_stub_dir(const struct settings *settings)
{
	const char *path = settings->stub_dir ? settings->stub_dir : settings->socket_path;
	const char *suffix = settings->stub_dir ? "" : ".stubs";
	AUTO_FREE char *here = NULL;

	if (!settings->stub_dir && strcmp(path, VARLINK_DEFAULT_SOCKET) == 0)
		return format_string(NAME_STUB_DIR);
	if (*path == '/')
		return format_string("%s%s", path, suffix);
	here = get_current_dir_name();
	return here ? format_string("%s/%s%s", here, path, suffix) : NULL;
}

static int open_parts(struct daemon *daemon, struct error *error)
{
	AUTO_FREE char *path = format_string("%s/" REGISTRY_FILE, daemon->settings.host.state_dir);
	struct job identity = {.work = open_identity, .context = daemon};

	daemon->base = event_base_new();
	daemon->stub_dir = choose_stub_dir(&daemon->settings);
	if (!path || !daemon->base || !daemon->stub_dir)
		return error_system(error, "cannot start the event loop");
	daemon->workers = workers_start(daemon->base, path, error);
	if (!daemon->workers)
		return -1;
	daemon->registry = registry_open(path, REGISTRY_READ, error);
	if (!daemon->registry)
		return -1;
	workers_submit(daemon->workers, LANE_WRITE, &identity);
	workers_drain(daemon->workers);
	if (identity.result < 0) {
		*error = identity.error;
		return -1;
	}

	daemon->empty_file = file_sealed("none", "", 0, error);
	if (daemon->empty_file < 0)
		return -1;
	daemon->recorder = recorder_new(daemon);
	daemon->images = images_new(daemon);
	daemon->rulings = rulings_new();
	daemon->questions = questions_new();
	daemon->lessons = lessons_new(daemon);
	daemon->handouts = handouts_new();
	daemon->server = server_new(daemon);
	if (!daemon->recorder || !daemon->images || !daemon->rulings || !daemon->handouts ||
	    !daemon->questions || !daemon->lessons || !daemon->server)
		return error_memory(error);
	return 0;
}

struct daemon *daemon_open(const struct settings *settings, struct error *error)
{
	struct daemon *daemon = malloc(sizeof(*daemon));

	if (!daemon) {
		error_memory(error);
		return NULL;
	}
	*daemon = (struct daemon){.settings = *settings,
				  .started = time(NULL),
				  .state_fd = -1,
				  .empty_file = -1,
				  .identity_lock = PTHREAD_MUTEX_INITIALIZER};
	if (lock_state(daemon, error) < 0 || open_parts(daemon, error) < 0) {
		daemon_close(daemon);
		return NULL;
	}
	return daemon;
}

static void stop_serving(evutil_socket_t number, short events, void *base)
{
	(void)number;
	(void)events;
	event_base_loopbreak(base);
}

static void free_event(struct event **event)
{
	if (*event)
		event_free(*event);
}

static void adopt(void *server, int fd)
{
	server_adopt(server, fd);
}

static int listen_until_stopped(struct daemon *daemon, struct error *error)
{
	struct listener_service service = {SOCK_STREAM, adopt, server_turn_away, daemon->server};
	struct listener *listener =
		listener_open(daemon->base, daemon->settings.socket_path, &service, error);
	int result = 0;

	if (!listener)
		return -1;
	log_info("ready on %s", daemon->settings.socket_path);
	sd_notify(false, "READY=1");
	if (event_base_dispatch(daemon->base) < 0)
		result = error_system(error, "the event loop failed");
	listener_close(listener);
	return result;
}

int daemon_serve(struct daemon *daemon, struct error *error)
{
	CLEANUP(free_event) struct event *terminate = NULL;
	CLEANUP(free_event) struct event *interrupt = NULL;
	AUTO_FREE char *private_dir = install_path(INSTALL_PRIVATE_DIR, error);
	struct session_settings settings = {.socket_path = daemon->settings.socket_path,
					    .private_dir = private_dir,
					    .handle_uid = daemon->settings.handle_uid,
					    .handle_gid = daemon->settings.handle_gid};
	int result;

	if (!private_dir || listener_clear_path(settings.socket_path, SOCK_STREAM, error) < 0)
		return -1;
	terminate = evsignal_new(daemon->base, SIGTERM, stop_serving, daemon->base);
	interrupt = evsignal_new(daemon->base, SIGINT, stop_serving, daemon->base);
	if (!terminate || !interrupt || event_add(terminate, NULL) < 0 ||
	    event_add(interrupt, NULL) < 0)
		return error_system(error, "cannot watch for signals");
	daemon->sessions = sessions_open(daemon, daemon->base, &settings, error);
	if (!daemon->sessions)
		return -1;
	seats_watch(daemon);
	result = listen_until_stopped(daemon, error);

	/* A change that is under way must still reach the running programs. */
	workers_drain(daemon->workers);
	sessions_close(TAKE(daemon->sessions));
	return result;
}

void daemon_close(struct daemon *daemon)
{
	if (daemon->recorder) {
		workers_drain(daemon->workers);
		recorder_flush(daemon->recorder);
		workers_drain(daemon->workers);
	}
	server_free(daemon->server);
	recorder_free(daemon->recorder);
	images_free(daemon->images);
	rulings_free(daemon->rulings);
	questions_free(daemon->questions);
	lessons_free(daemon->lessons);
	handouts_free(daemon->handouts);
	registry_close(daemon->registry);
	workers_stop(daemon->workers);
	identity_free(daemon->identity);
	free_event(&daemon->license_timer);
	close_and_clear(&daemon->empty_file);
	if (daemon->base)
		event_base_free(daemon->base);
	close_and_clear(&daemon->state_fd);
	free(daemon->stub_dir);
	free(daemon);
}

void daemon_changed(struct daemon *daemon)
{
	rulings_clear(daemon->rulings);
	handouts_clear(daemon->handouts);
	/* In this order, so that a program has been told why before smod_remove() ends it. */
	if (daemon->sessions)
		sessions_review(daemon->sessions);
	images_review(daemon->images);
	seats_watch(daemon);
	recorder_wake(daemon->recorder);
}
