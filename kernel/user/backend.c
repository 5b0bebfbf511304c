/* The daemon on the user-space backend. */
#include "kernel/backend.h"

#include <stdlib.h>
#include <sys/mman.h>

#include "common/cleanup.h"
#include "common/file.h"
#include "kernel/session.h"
#include "kernel/user/keyring.h"

static int image_after(int m_id, const void *preamble, size_t size)
{
	AUTO_CLOSE int plain = keyring_image(m_id);
	AUTO_UNMAP struct mapping text = {0};
	size_t text_at = page_up(size);
	uint8_t *bytes;
	struct error error;
	int image;

	if (plain < 0)
		return plain;
	if (file_map_sealed(plain, SIZE_MAX, &text, &error) < 0 ||
	    !(bytes = calloc(1, text_at + text.size)))
		return -ENOMEM;
	memcpy(bytes, preamble, size);
	memcpy(bytes + text_at, text.data, text.size);
	image = file_sealed("smod-image", bytes, text_at + text.size, &error);
	explicit_bzero(bytes, text_at + text.size);
	free(bytes);
	return image < 0 ? -ENOMEM : image;
}

static int start_session(pid_t client, pid_t handle, const int *images, size_t count)
{
	AUTO_CLOSE int memory = memfd_create("smod-memory", MFD_CLOEXEC);

	(void)client;
	(void)handle;
	(void)images;
	(void)count;
	if (memory < 0 || ftruncate(memory, SESSION_MEMORY_SIZE) < 0)
		return -errno;
	return take_fd(&memory);
}

/* The daemon ends sessions itself, so removing and retiring are the same. */
const struct backend backend_user = {
	.name = "user",
	.runtime = "smod-runtime",
	.handle = "smod-handle",
	.add = keyring_add,
	.remove = keyring_remove,
	.retire = keyring_remove,
	.image = keyring_image,
	.cached_image = keyring_cached_image,
	.image_after = image_after,
	.is_locked = keyring_image_locked,
	.start_session = start_session,
};
