/*
 * A blocking client of the daemon's socket. Methods are named without their interface. An error
 * from the daemon arrives with its kind and text; trouble in reaching it is ERROR_FAILED.
 */
#ifndef COMMON_CLIENT_H
#define COMMON_CLIENT_H

#include "common/varlink.h"

struct client;

/* $SMOD_SOCKET, unless privileges are raised; else the default. */
const char *client_socket_path(void);

/*
 * A client that connects when it is first used, and again if the daemon has dropped it for being
 * idle. It talks only to a daemon run by root or by the caller. Each wait for the daemon lasts
 * at most timeout_seconds, or without end for 0.
 */
struct client *client_new(unsigned timeout_seconds, struct error *error);
void client_free(struct client *client);

/*
 * Calls a method. The JSON of both messages is the parameters alone. Empties the request, whose
 * JSON may be NULL after a failed allocation, and fills an empty reply.
 */
int client_call(struct client *client, const char *method, struct message *request,
		struct message *reply, struct error *error);

/* The same without descriptors. Takes over the parameters; the caller releases the result. */
json_t *client_ask(struct client *client, const char *method, json_t *parameters,
		   struct error *error);

#endif
