#include "kernel/user/keyring.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/queue.h>
#include <unistd.h>

#include "certs/cipher.h"
#include "certs/secret.h"

_Static_assert(SMOD_KEY_SIZE == CIPHER_KEY_SIZE, "a module's key is the cipher's");

struct plaintext {
	int fd;
	void *pin; /* a mapping that keeps the file's pages out of swap */
	size_t size;
	bool locked;
};

struct module {
	LIST_ENTRY(module) link;
	int id;
	unsigned users; /* the list, and each thread that is decrypting */
	uint8_t *key;
	uint8_t digest[SMOD_DIGEST_SIZE];
	void *ciphertext; /* dropped once it has been decrypted */
	size_t ciphertext_size;
	struct plaintext plaintext;
};

/* Guards the list, and each module's users and plaintext. Never held across slow work. */
static pthread_mutex_t list_lock = PTHREAD_MUTEX_INITIALIZER;
/* Guards each module's ciphertext, so that it is decrypted once. Taken before list_lock. */
static pthread_mutex_t decrypt_lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, module) modules;
static int last_id;

static int error_number(const struct error *error)
{
	return error->kind == ERROR_DAMAGED ? -EBADMSG : -ENOMEM;
}

static void plaintext_drop(const struct plaintext *plaintext)
{
	if (plaintext->pin)
		munmap(plaintext->pin, plaintext->size);
	if (plaintext->fd >= 0)
		close(plaintext->fd);
}

static void *map_undumped(const struct plaintext *plaintext, int protection, int flags)
{
	void *memory = mmap(NULL, plaintext->size, protection, flags, plaintext->fd, 0);

	if (memory == MAP_FAILED)
		return NULL;
	if (madvise(memory, plaintext->size, MADV_DONTDUMP) < 0 ||
	    madvise(memory, plaintext->size, MADV_DONTFORK) < 0) {
		munmap(memory, plaintext->size);
		return NULL;
	}
	return memory;
}

/* The caller drops the plaintext if this fails. */
static int plaintext_make(const struct module *module, struct plaintext *plaintext)
{
	const struct cipher cipher = {module->key, module->digest, sizeof(module->digest)};
	struct error error;
	void *window;
	int result;

	plaintext->size = module->ciphertext_size - CIPHER_OVERHEAD;
	plaintext->fd = memfd_create("smod-image", MFD_CLOEXEC | MFD_ALLOW_SEALING);
	if (plaintext->fd < 0 || ftruncate(plaintext->fd, (off_t)plaintext->size) < 0)
		return -errno;

	/*
	 * A private mapping that is never written shows the file's own pages, and allows sealing.
	 */
	plaintext->pin = map_undumped(plaintext, PROT_READ, MAP_PRIVATE);
	if (!plaintext->pin)
		return -ENOMEM;
	plaintext->locked = mlock(plaintext->pin, plaintext->size) == 0;

	window = map_undumped(plaintext, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE);
	if (!window)
		return -ENOMEM;
	result = cipher_decrypt(&cipher, module->ciphertext, module->ciphertext_size, window,
				&error);
	munmap(window, plaintext->size);
	if (result < 0)
		return error_number(&error);
	if (fcntl(plaintext->fd, F_ADD_SEALS,
		  F_SEAL_WRITE | F_SEAL_GROW | F_SEAL_SHRINK | F_SEAL_SEAL) < 0)
		return -errno;
	return 0;
}

static void module_release(struct module *module)
{
	bool last;

	pthread_mutex_lock(&list_lock);
	last = --module->users == 0;
	pthread_mutex_unlock(&list_lock);
	if (!last)
		return;
	plaintext_drop(&module->plaintext);
	cipher_key_free(module->key);
	free(module->ciphertext);
	free(module);
}

static struct module *module_new(const struct smod_add_info *info)
{
	struct module *module = calloc(1, sizeof(*module));
	struct error error;

	if (!module)
		return NULL;
	module->users = 1;
	module->plaintext.fd = -1;
	module->key = secret_alloc(SMOD_KEY_SIZE, &error);
	module->ciphertext = malloc(info->ciphertext_size);
	if (!module->key || !module->ciphertext) {
		module_release(module);
		return NULL;
	}
	memcpy(module->key, info->key, SMOD_KEY_SIZE);
	memcpy(module->digest, info->digest, SMOD_DIGEST_SIZE);
	memcpy(module->ciphertext, info->ciphertext, info->ciphertext_size);
	module->ciphertext_size = info->ciphertext_size;
	return module;
}

/* Call with list_lock held. */
static struct module *find(int m_id)
{
	struct module *module = LIST_FIRST(&modules);

	while (module && module->id != m_id)
		module = LIST_NEXT(module, link);
	return module;
}

int keyring_add(const struct smod_add_info *info)
{
	const struct cipher cipher = {info->key, info->digest, SMOD_DIGEST_SIZE};
	struct module *module;
	struct error error;
	int id = -ENOSPC;

	if (info->ciphertext_size <= CIPHER_OVERHEAD)
		return -EBADMSG;
	if (cipher_decrypt(&cipher, info->ciphertext, info->ciphertext_size, NULL, &error) < 0)
		return error_number(&error);
	module = module_new(info);
	if (!module)
		return -ENOMEM;

	pthread_mutex_lock(&list_lock);
	if (last_id < INT_MAX) {
		id = module->id = ++last_id;
		LIST_INSERT_HEAD(&modules, module, link);
	}
	pthread_mutex_unlock(&list_lock);
	if (id < 0)
		module_release(module);
	return id;
}

int keyring_remove(int m_id)
{
	struct module *module;

	pthread_mutex_lock(&list_lock);
	module = find(m_id);
	if (module)
		LIST_REMOVE(module, link);
	pthread_mutex_unlock(&list_lock);
	if (!module)
		return -ENOENT;
	module_release(module);
	return 0;
}

int keyring_cached_image(int m_id)
{
	const struct module *module;
	int fd;

	pthread_mutex_lock(&list_lock);
	module = find(m_id);
	if (!module)
		fd = -ENOENT;
	else if (module->plaintext.fd < 0)
		fd = -EAGAIN;
	else if ((fd = fcntl(module->plaintext.fd, F_DUPFD_CLOEXEC, 0)) < 0)
		fd = -errno;
	pthread_mutex_unlock(&list_lock);
	return fd;
}

/* Call with decrypt_lock held. */
static int decrypt(struct module *module)
{
	struct plaintext plaintext = {.fd = -1};
	int result;

	if (!module->ciphertext)
		return 0;
	result = plaintext_make(module, &plaintext);
	if (result < 0) {
		plaintext_drop(&plaintext);
		return result;
	}
	free(module->ciphertext);
	module->ciphertext = NULL;
	pthread_mutex_lock(&list_lock);
	module->plaintext = plaintext;
	pthread_mutex_unlock(&list_lock);
	return 0;
}

int keyring_image(int m_id)
{
	struct module *module;
	int result;

	pthread_mutex_lock(&list_lock);
	module = find(m_id);
	if (module)
		module->users++;
	pthread_mutex_unlock(&list_lock);
	if (!module)
		return -ENOENT;

	pthread_mutex_lock(&decrypt_lock);
	result = decrypt(module);
	pthread_mutex_unlock(&decrypt_lock);
	module_release(module);
	/* Looked up again, because the module may have been removed meanwhile. */
	return result < 0 ? result : keyring_cached_image(m_id);
}

bool keyring_image_locked(int m_id)
{
	const struct module *module;
	bool locked;

	pthread_mutex_lock(&list_lock);
	module = find(m_id);
	locked = module && module->plaintext.locked;
	pthread_mutex_unlock(&list_lock);
	return locked;
}
