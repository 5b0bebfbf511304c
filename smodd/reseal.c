#include "smodd/reseal.h"

#include "certs/seal.h"
#include "registry/inventory.h"

static int reseal_one(struct daemon *daemon, struct registry *registry,
		      const struct resealing *resealing, int64_t secret, struct error *error)
{
	AUTO_BUFFER struct buffer old = {0};
	AUTO_FREE uint8_t *new = NULL;
	size_t size;

	if (secrets_seal(registry, secret, &old, error) < 0)
		return -1;
	size = old.size;
	/* Locked for each key apart, so that programs go on starting meanwhile. */
	pthread_mutex_lock(&daemon->identity_lock);
	new = seal_again(resealing->from, resealing->to, old.data, &size, error);
	pthread_mutex_unlock(&daemon->identity_lock);
	return new ? inventory_set_seal(registry, secret, new, size, error) : -1;
}

int reseal(struct daemon *daemon, struct registry *registry, const struct resealing *resealing,
	   struct error *error)
{
	AUTO_BUFFER struct buffer list = {0};
	const struct item *items;
	int count = 0;

	if (inventory_items(registry, &list, error) < 0)
		return -1;
	items = (const void *)list.data;
	for (const struct item *item = items; item && item < items + list.size / sizeof(*item);
	     item++) {
		for (size_t i = 0; i < COUNT_OF(item->secrets); i++) {
			if (!item->secrets[i])
				continue;
			if (reseal_one(daemon, registry, resealing, item->secrets[i], error) == 0)
				count++;
			else if (!resealing->skip_damaged || error->kind != ERROR_DAMAGED)
				return error_prefix(error, "%s@%u", item->module, item->number);
		}
	}
	return registry_set_certificate(registry, resealing->to, error) < 0 ? -1 : count;
}
