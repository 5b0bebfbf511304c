/*
 * The connections on the administration socket. Each has at most one request in hand, and gets
 * one turn of the event loop for it, so that a silent, slow or flooding one delays no other.
 */
#ifndef SMODD_SERVER_H
#define SMODD_SERVER_H

#include "smodd/daemon.h"

struct server;

/* NULL if there is no memory. */
struct server *server_new(struct daemon *daemon);

/* Drops every connection. The workers must be idle. */
void server_free(struct server *server);

/* Both take over a connected, non-blocking socket. */
void server_adopt(struct server *server, int fd);
void server_turn_away(int fd, const struct error *why);

size_t server_connection_count(const struct server *server);

#endif
