/* A socket's place in the file system, and accepting connections on it. */
#ifndef SMODD_LISTENER_H
#define SMODD_LISTENER_H

#include "common/error.h"

struct event_base;
struct listener;

/* Both functions take over a connected, non-blocking socket. */
struct listener_service {
	int type; /* SOCK_STREAM or SOCK_SEQPACKET */
	void (*adopt)(void *context, int fd);
	void (*turn_away)(int fd, const struct error *why);
	void *context;
};

/* Removes a stale socket. Fails if a daemon answers there, or the path is something else. */
int listener_clear_path(const char *path, int type, struct error *error);

/* The path appears only once connecting to it works. Takes systemd's socket if there is one. */
struct listener *listener_open(struct event_base *base, const char *path,
			       const struct listener_service *service, struct error *error);

/* Removes the path, unless it is systemd's. */
void listener_close(struct listener *listener);

#endif
