#include "smodd/images.h"

#include <string.h>

#include "common/log.h"
#include "kernel/backend.h"
#include "smodd/vault.h"
#include "smodd/worker.h"

struct waiter {
	STAILQ_ENTRY(waiter) link;
	images_done *done;
	void *context;
};

struct image {
	LIST_ENTRY(image) link;
	struct images *images;
	int64_t id, secret;
	uint8_t digest[REGISTRY_DIGEST_SIZE];
	char name[NAME_SIZE];
	uint32_t number;
	STAILQ_HEAD(, waiter) waiters;
	bool busy;	/* the job has the fields below */
	bool withdrawn; /* while it was busy */

	struct job job;
	bool decrypt;
	int m_id; /* 0 until it is added */
	int fd;
};

struct images {
	struct daemon *daemon;
	LIST_HEAD(, image) list;
};

static void forget(struct image *image)
{
	if (image->m_id > 0)
		backend->retire(image->m_id);
	LIST_REMOVE(image, link);
	free(image);
}

static int load(void *context, struct registry *registry, struct error *error)
{
	struct image *image = context;

	if (image->m_id <= 0)
		image->m_id =
			vault_add_module(image->images->daemon, registry, image->secret, error);
	if (image->m_id < 0)
		return error_prefix(error, "%s@%u", image->name, image->number);
	if (!image->decrypt)
		return 0;
	image->fd = backend->image(image->m_id);
	if (image->fd < 0) {
		errno = -image->fd;
		return error_system(error, "%s@%u: cannot decrypt", image->name, image->number);
	}
	if (!backend->is_locked(image->m_id))
		log_warning("the code of %s@%u may be swapped out; raise RLIMIT_MEMLOCK",
			    image->name, image->number);
	return 0;
}

static void start_loading(struct image *image);

static void loaded(void *context, const struct error *failure)
{
	struct image *image = context;
	AUTO_CLOSE int fd = take_fd(&image->fd);
	struct error withdrawn;
	struct waiter *waiter;

	if (image->withdrawn) {
		error_set(&withdrawn, ERROR_DENIED, "%s@%u was revoked or removed", image->name,
			  image->number);
		failure = &withdrawn;
	} else if (failure) {
		log_error("%s", failure->text);
	} else if (fd < 0 && !STAILQ_EMPTY(&image->waiters)) {
		start_loading(image);
		return;
	}
	/* It stays busy meanwhile, so a waiter that asks again joins this queue. */
	while ((waiter = STAILQ_FIRST(&image->waiters))) {
		STAILQ_REMOVE_HEAD(&image->waiters, link);
		waiter->done(waiter->context, failure ? -1 : fd, failure);
		free(waiter);
	}
	image->busy = false;
	if (failure || image->withdrawn)
		forget(image);
}

static void start_loading(struct image *image)
{
	image->busy = true;
	image->decrypt = !STAILQ_EMPTY(&image->waiters);
	image->job = (struct job){.work = load, .done = loaded, .context = image};
	workers_submit(image->images->daemon->workers, LANE_LOAD, &image->job);
}

static struct image *image_of(struct images *images, const struct version *version)
{
	struct image *image;

	LIST_FOREACH (image, &images->list, link) {
		if (image->id == version->id && !image->withdrawn &&
		    memcmp(image->digest, version->digest, sizeof(image->digest)) == 0)
			return image;
	}
	image = malloc(sizeof(*image));
	if (!image)
		return NULL;
	*image = (struct image){.images = images,
				.id = version->id,
				.secret = version->secret,
				.number = version->number,
				.fd = -1};
	memcpy(image->digest, version->digest, sizeof(image->digest));
	memcpy(image->name, version->name, sizeof(image->name));
	STAILQ_INIT(&image->waiters);
	LIST_INSERT_HEAD(&images->list, image, link);
	return image;
}

void images_prepare(struct images *images, const struct version *version)
{
	struct image *image = image_of(images, version);

	if (image && !image->busy && !image->m_id)
		start_loading(image);
}

void images_get(struct images *images, const struct version *version, images_done *done,
		void *context)
{
	struct image *image = image_of(images, version);
	AUTO_CLOSE int fd = -1;
	struct waiter *waiter;
	struct error error;

	if (image && !image->busy && image->m_id)
		fd = backend->cached_image(image->m_id);
	if (fd >= 0) {
		done(context, fd, NULL);
		return;
	}
	waiter = image ? malloc(sizeof(*waiter)) : NULL;
	if (!waiter) {
		error_memory(&error);
		done(context, -1, &error);
		return;
	}
	*waiter = (struct waiter){.done = done, .context = context};
	STAILQ_INSERT_TAIL(&image->waiters, waiter, link);
	if (!image->busy)
		start_loading(image);
}

/* Programs go by the digest, so they carry on under a restored or re-imported version. */
static bool has_active_twin(struct registry *registry, const struct image *image)
{
	struct version twin;
	struct error error;

	return versions_find_digest(registry, image->name, image->digest, image->number, &twin,
				    &error) == 0 &&
	       versions_check_active(&twin, &error) == 0;
}

void images_review(struct images *images)
{
	struct registry *registry = images->daemon->registry;
	struct error error;
	int result = registry_begin(registry, REGISTRY_READ, &error);
	struct image *next;

	for (struct image *image = LIST_FIRST(&images->list); image; image = next) {
		int usable = versions_usable(registry, image->id, image->digest, &error);

		next = LIST_NEXT(image, link);
		if (usable > 0)
			continue;
		if (image->busy) {
			image->withdrawn = true;
			continue;
		}
		if (!usable && image->m_id > 0 && !has_active_twin(registry, image)) {
			smod_remove(image->m_id);
			image->m_id = 0;
		}
		forget(image);
	}
	registry_end(registry, result, &error);
}

struct images *images_new(struct daemon *daemon)
{
	struct images *images = calloc(1, sizeof(*images));

	if (images)
		images->daemon = daemon;
	return images;
}

void images_free(struct images *images)
{
	struct image *next;

	if (!images)
		return;
	for (struct image *image = LIST_FIRST(&images->list); image; image = next) {
		next = LIST_NEXT(image, link);
		forget(image);
	}
	free(images);
}
