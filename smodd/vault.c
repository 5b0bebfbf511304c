#include "smodd/vault.h"

#include <string.h>

#include "certs/cipher.h"
#include "certs/seal.h"
#include "kernel/user/keyring.h"

static void free_key(uint8_t **key)
{
	cipher_key_free(*key);
}

#define AUTO_KEY CLEANUP(free_key)

int64_t vault_store(struct daemon *daemon, struct registry *registry,
		    const struct mapping *plaintext, const uint8_t *digest, struct error *error)
{
	AUTO_KEY uint8_t *key = cipher_key_new(error);
	struct cipher cipher = {key, digest, REGISTRY_DIGEST_SIZE};
	AUTO_BUFFER struct buffer ciphertext = {0};
	AUTO_FREE uint8_t *seal = NULL;
	size_t seal_size;

	if (!key)
		return -1;
	if (!buffer_reserve(&ciphertext, plaintext->size + CIPHER_OVERHEAD))
		return error_memory(error);
	if (cipher_encrypt(&cipher, plaintext->data, plaintext->size, ciphertext.data, error) < 0)
		return -1;
	buffer_commit(&ciphertext, plaintext->size + CIPHER_OVERHEAD);

	pthread_mutex_lock(&daemon->identity_lock);
	seal = seal_key(identity_certificate(daemon->identity), key, &seal_size, error);
	pthread_mutex_unlock(&daemon->identity_lock);
	return seal ? secrets_add(registry, digest, seal, seal_size, &ciphertext, error) : -1;
}

static uint8_t *unseal(struct daemon *daemon, struct registry *registry, int64_t secret,
		       struct error *error)
{
	AUTO_BUFFER struct buffer seal = {0};
	uint8_t *key = NULL;

	pthread_mutex_lock(&daemon->identity_lock);
	if (secrets_seal(registry, secret, &seal, error) == 0)
		key = seal_open(daemon->identity, seal.data, seal.size, error);
	pthread_mutex_unlock(&daemon->identity_lock);
	return key;
}

static int add_with(int (*add)(const struct smod_add_info *info), struct daemon *daemon,
		    struct registry *registry, int64_t secret, struct error *error)
{
	AUTO_BUFFER struct buffer ciphertext = {0};
	uint8_t digest[REGISTRY_DIGEST_SIZE];
	AUTO_KEY uint8_t *key = NULL;
	int m_id;

	if (secrets_ciphertext(registry, secret, digest, &ciphertext, error) < 0)
		return -1;
	key = unseal(daemon, registry, secret, error);
	if (!key)
		return -1;
	m_id = add(&(struct smod_add_info){key, digest, ciphertext.data, ciphertext.size});
	if (m_id >= 0)
		return m_id;
	if (m_id == -EBADMSG)
		return error_set(
			error, ERROR_DAMAGED,
			"its encrypted code is damaged; an administrator should run \"repotool verify\"");
	errno = -m_id;
	return error_system(error, "cannot load its key");
}

int vault_add_module(struct daemon *daemon, struct registry *registry, int64_t secret,
		     struct error *error)
{
	return add_with(smod_add, daemon, registry, secret, error);
}

int vault_open(struct daemon *daemon, struct registry *registry, int64_t secret,
	       struct error *error)
{
	int m_id = add_with(keyring_add, daemon, registry, secret, error);
	int fd;

	if (m_id < 0)
		return -1;
	fd = keyring_image(m_id);
	keyring_remove(m_id);
	errno = -fd;
	return fd >= 0 ? fd : error_system(error, "cannot decrypt");
}

static int map_plaintext(struct plaintext *plaintext, struct error *error)
{
	AUTO_CLOSE int fd = plaintext->m_id < 0 ? plaintext->m_id : keyring_image(plaintext->m_id);

	if (fd == -EBADMSG)
		return error_set(error, ERROR_DAMAGED, "the ciphertext fails its check");
	errno = -fd;
	return fd < 0 ? error_system(error, "cannot decrypt")
		      : file_map_sealed(fd, SIZE_MAX, &plaintext->bytes, error);
}

int plaintext_open(struct daemon *daemon, struct registry *registry, int64_t secret,
		   struct plaintext *plaintext, struct error *error)
{
	if (!secret)
		return 0;
	plaintext->m_id = add_with(keyring_add, daemon, registry, secret, error);
	return plaintext->m_id < 0 ? -1 : map_plaintext(plaintext, error);
}

void plaintext_close(struct plaintext *plaintext)
{
	file_unmap(&plaintext->bytes);
	if (plaintext->m_id > 0)
		keyring_remove(plaintext->m_id);
}

int vault_decrypt(const uint8_t *key, const uint8_t *digest, const struct mapping *ciphertext,
		  struct plaintext *plaintext, struct error *error)
{
	plaintext->m_id = keyring_add(
		&(struct smod_add_info){key, digest, ciphertext->data, ciphertext->size});
	return map_plaintext(plaintext, error);
}

static bool is_current(const struct daemon *daemon, const char *key_id)
{
	return strcmp(identity_key_id(daemon->identity), key_id) == 0;
}

bool vault_is_host(struct daemon *daemon, const char *key_id)
{
	return is_current(daemon, key_id) ||
	       host_has_retired(daemon->settings.host.state_dir, key_id);
}

uint8_t *vault_unseal_as(struct daemon *daemon, const char *key_id, const struct mapping *seal,
			 struct error *error)
{
	struct identity *retired = NULL;
	uint8_t *key;

	if (!is_current(daemon, key_id) &&
	    !(retired = host_open_retired(daemon->settings.host.state_dir, key_id, error)))
		return NULL;
	pthread_mutex_lock(&daemon->identity_lock);
	key = seal_open(retired ? retired : daemon->identity, seal->data, seal->size, error);
	pthread_mutex_unlock(&daemon->identity_lock);
	identity_free(retired);
	return key;
}
