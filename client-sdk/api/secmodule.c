#include "client-sdk/api/secmodule.h"

#include <errno.h>
#include <string.h>

#include "client-sdk/catalog.h"
#include "common/client.h"

#define DAEMON_PATIENCE_SECONDS 20

/* The runtime finds this by its name, BOOTSTRAP_DENIAL_HANDLER. */
smod_denial_handler *smod_denial_handler_in_use;

/* A connection for each question, since the program may fork, or close any descriptor. */
static json_t *ask(const char *method, json_t *parameters)
{
	struct error error;
	struct client *client = client_new(DAEMON_PATIENCE_SECONDS, &error);
	json_t *reply = client ? client_ask(client, method, TAKE(parameters), &error) : NULL;

	json_decref(parameters);
	if (client)
		client_free(client);
	if (!reply)
		errno = error.kind == ERROR_NOT_FOUND || error.kind == ERROR_INVALID ? ENOENT : EIO;
	return reply;
}

int smod_has_module(const char *module)
{
	json_auto_t *listing = ask("List", json_pack("{ss}", "module", module));

	if (!listing)
		return errno == ENOENT ? 0 : -1;
	return strcmp(catalog_text(catalog_choose(listing, (struct wish){0}), "state"), "active") ==
	       0;
}

int smod_may_call(const char *module, const char *function)
{
	json_auto_t *reply =
		ask("MayCall", json_pack("{ss ss}", "module", module, "function", function));
	const char *outlook = catalog_text(reply, "outlook");

	if (!reply)
		return -1;
	if (strcmp(outlook, "depends") == 0)
		return SMOD_DEPENDS;
	return strcmp(outlook, "permitted") == 0 ? SMOD_PERMITTED : SMOD_DENIED;
}

smod_denial_handler *smod_on_denial(smod_denial_handler *handler)
{
	return __atomic_exchange_n(&smod_denial_handler_in_use, handler, __ATOMIC_ACQ_REL);
}
