/* Requests to an OCI registry, with its authentication, redirects and retries. */
#ifndef REPOTOOL_FLEET_HTTP_H
#define REPOTOOL_FLEET_HTTP_H

#include "repotool/fleet/address.h"

struct http {
	struct pool *pool;
	struct address address;
	const char *origin; /* scheme, host and port */
	void *curl;
	const char *login;	   /* for basic authentication, in base64; or NULL */
	const char *authorization; /* what the registry has accepted so far */
};

/* The caller sets the first part. Free the answer even after a failure. */
struct exchange {
	const char *method; /* NULL for GET */
	const char *url;    /* or a path */
	const char *type;   /* that is sent, or accepted */
	struct mapping body;
	const char *label; /* if not NULL, progress is shown under it on a terminal */

	struct buffer answer; /* set its limit */
	long status;
	const char *location, *next_page; /* may be NULL */
};

int http_open(struct http *http, struct pool *pool, const struct address *address,
	      struct error *error);
void http_close(struct http *http);

/* Any status but success is an error, and 404 is ERROR_NOT_FOUND. */
int http_exchange(struct http *http, struct exchange *exchange, struct error *error);

#endif
