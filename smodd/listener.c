#include "smodd/listener.h"

#include <event2/event.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>

#include "common/format.h"
#include "common/log.h"
#include "common/varlink.h"

#define PAUSE_MICROSECONDS 100000
#define WARNING_INTERVAL_SECONDS 60

struct listener {
	struct listener_service service;
	char *path;
	int fd;
	int spare_fd; /* given up to tell a caller that no descriptor is free */
	struct event *ready, *pause;
	time_t warned;
	bool published;
};

/* The socket at this path that systemd has made for us, or -1. */
static int inherited(const char *path, int type)
{
	for (int i = sd_listen_fds(false); i-- > 0;)
		if (sd_is_socket_unix(SD_LISTEN_FDS_START + i, type, true, path, 0) > 0)
			return SD_LISTEN_FDS_START + i;
	return -1;
}

int listener_clear_path(const char *path, int type, struct error *error)
{
	AUTO_CLOSE int fd = socket(AF_UNIX, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	struct sockaddr_un address;
	struct stat status;

	if (inherited(path, type) >= 0)
		return 0;
	if (lstat(path, &status) < 0)
		return errno == ENOENT ? 0 : error_system(error, "cannot examine %s", path);
	if (!S_ISSOCK(status.st_mode))
		return error_set(
			error, ERROR_CONFLICT,
			"%s exists and is not a socket; move it, or choose another --socket", path);
	if (varlink_address(path, &address, error) < 0)
		return -1;
	if (connect(fd, (struct sockaddr *)&address, sizeof(address)) == 0 || errno == EAGAIN)
		return error_set(
			error, ERROR_CONFLICT,
			"another daemon is already listening on %s; stop it, or choose another --socket",
			path);
	if (errno != ECONNREFUSED || unlink(path) < 0)
		return error_system(error, "cannot replace the socket %s", path);
	return 0;
}

static int accept_one(const struct listener *listener)
{
	return accept4(listener->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
}

/* Turns the next caller away at once, rather than leave it waiting. False if even that fails. */
static bool turn_away(struct listener *listener)
{
	struct error error;
	int fd;

	error_system(&error, "the daemon cannot take another connection");
	error.kind = ERROR_LIMIT;
	if (time(NULL) - listener->warned >= WARNING_INTERVAL_SECONDS) {
		log_warning("%s", error.text);
		listener->warned = time(NULL);
	}
	close_and_clear(&listener->spare_fd);
	fd = accept_one(listener);
	if (fd >= 0)
		listener->service.turn_away(fd, &error);
	listener->spare_fd = eventfd(0, EFD_CLOEXEC);
	return fd >= 0;
}

static void on_ready(evutil_socket_t listening, short events, void *argument)
{
	struct listener *listener = argument;
	struct timeval pause = {.tv_usec = PAUSE_MICROSECONDS};
	int fd = accept_one(listener);

	(void)listening;
	(void)events;
	if (fd >= 0) {
		listener->service.adopt(listener->service.context, fd);
		return;
	}
	if (errno == EAGAIN || errno == EINTR || errno == ECONNABORTED || turn_away(listener))
		return;
	/* The socket stays readable, so listening on would spin. */
	if (event_add(listener->pause, &pause) == 0)
		event_del(listener->ready);
}

static void on_pause_over(evutil_socket_t fd, short events, void *argument)
{
	struct listener *listener = argument;
	struct timeval pause = {.tv_usec = PAUSE_MICROSECONDS};

	(void)fd;
	(void)events;
	if (event_add(listener->ready, NULL) < 0)
		event_add(listener->pause, &pause);
}

static int publish(struct listener *listener, const char *path, struct error *error)
{
	AUTO_FREE char *draft = format_string("%s~", path);
	struct sockaddr_un address;

	if (!draft)
		return error_memory(error);
	if (varlink_address(draft, &address, error) < 0 ||
	    listener_clear_path(draft, listener->service.type, error) < 0)
		return -1;
	if (bind(listener->fd, (struct sockaddr *)&address, sizeof(address)) < 0)
		return error_system(error, "cannot make the socket %s", path);
	if (chmod(draft, geteuid() == 0 ? 0666 : 0600) < 0 || listen(listener->fd, SOMAXCONN) < 0 ||
	    rename(draft, path) < 0) {
		error_system(error, "cannot listen on %s", path);
		unlink(draft);
		return -1;
	}
	listener->published = true;
	return 0;
}

static int start(struct listener *listener, struct event_base *base, struct error *error)
{
	int given = listener->path ? inherited(listener->path, listener->service.type) : -1;

	listener->spare_fd = eventfd(0, EFD_CLOEXEC);
	listener->fd =
		given >= 0 ? given : socket(AF_UNIX, listener->service.type | SOCK_CLOEXEC, 0);
	if (listener->fd < 0 || fcntl(listener->fd, F_SETFL, O_NONBLOCK) < 0)
		return error_system(error, "cannot make a socket");
	listener->ready = event_new(base, listener->fd, EV_READ | EV_PERSIST, on_ready, listener);
	listener->pause = evtimer_new(base, on_pause_over, listener);
	if (!listener->path || !listener->ready || !listener->pause ||
	    event_add(listener->ready, NULL) < 0)
		return error_memory(error);
	return given >= 0 ? 0 : publish(listener, listener->path, error);
}

struct listener *listener_open(struct event_base *base, const char *path,
			       const struct listener_service *service, struct error *error)
{
	struct listener *listener = calloc(1, sizeof(*listener));

	if (!listener) {
		error_memory(error);
		return NULL;
	}
	listener->service = *service;
	listener->path = strdup(path);
	if (start(listener, base, error) < 0) {
		listener_close(listener);
		return NULL;
	}
	return listener;
}

void listener_close(struct listener *listener)
{
	if (listener->published)
		unlink(listener->path);
	if (listener->ready)
		event_free(listener->ready);
	if (listener->pause)
		event_free(listener->pause);
	close_and_clear(&listener->fd);
	close_and_clear(&listener->spare_fd);
	free(listener->path);
	free(listener);
}
