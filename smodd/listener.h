/* The administration socket's place in the file system, and accepting connections on it. */
#ifndef SMODD_LISTENER_H
#define SMODD_LISTENER_H

#include "smodd/daemon.h"

struct listener;

/* Removes a stale socket. Fails if a daemon answers there, or the path is something else. */
int listener_clear_path(const char *path, struct error *error);

/* The path appears only once connecting to it works. */
struct listener *listener_open(struct daemon *daemon, struct error *error);

/* Removes the path. */
void listener_close(struct listener *listener);

#endif
