/* A repository's address, and how to reach it. */
#ifndef REPOTOOL_FLEET_ADDRESS_H
#define REPOTOOL_FLEET_ADDRESS_H

#include "common/pool.h"
#include "repotool/command.h"

/* clang-format off */
#define ADDRESS_OPTIONS \
	{"ca", "FILE", "check the registry's TLS certificate against this authority"}, \
	{"auth-file", "FILE", "an auth.json, instead of the usual ones"}, \
	{"plain-http", NULL, "do without TLS"}
/* clang-format on */

struct address {
	const char *url; /* oci://HOST/REPOSITORY */
	const char *host, *repository;
	const char *ca, *auth_file; /* may be NULL */
	bool plain_http;
};

int address_parse(struct pool *pool, const char *url, struct address *address, struct error *error);

/* The same, with the options above. A mistake is wrong usage. */
int address_of_command(struct command *command, struct pool *pool, const char *url,
		       struct address *address, struct error *error);

/* The options as the daemon keeps them for a source, and back. */
const char *address_save(struct pool *pool, const struct address *address);
void address_restore(struct pool *pool, const char *options, struct address *address);

#endif
