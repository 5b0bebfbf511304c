#include "certs/cipher.h"

#include <limits.h>
#include <stdbool.h>
#include <string.h>

#include "certs/internal.h"
#include "certs/secret.h"

/* OpenSSL counts in int, and a mere check needs somewhere to put the plaintext. */
#define CHUNK_SIZE ((size_t)16 * 1024)

uint8_t *cipher_key_new(struct error *error)
{
	uint8_t *key = secret_alloc(CIPHER_KEY_SIZE, error);

	if (key && secret_random(key, CIPHER_KEY_SIZE, error) < 0) {
		cipher_key_free(key);
		return NULL;
	}
	return key;
}

void cipher_key_free(uint8_t *key)
{
	secret_free(key, CIPHER_KEY_SIZE);
}

static EVP_CIPHER_CTX *begin(const struct cipher *cipher, const uint8_t *nonce, bool encrypt)
{
	EVP_CIPHER_CTX *context = EVP_CIPHER_CTX_new();
	int written;

	if (context && cipher->associated_size <= INT_MAX &&
	    EVP_CipherInit_ex(context, EVP_aes_256_gcm(), NULL, cipher->key, nonce, encrypt) &&
	    EVP_CipherUpdate(context, NULL, &written, cipher->associated,
			     (int)cipher->associated_size))
		return context;
	EVP_CIPHER_CTX_free(context);
	return NULL;
}

/* With reuse, every chunk goes to the start of the output. */
static bool transform(EVP_CIPHER_CTX *context, const uint8_t *from, size_t size, uint8_t *to,
		      bool reuse)
{
	for (size_t done = 0; done < size; done += CHUNK_SIZE) {
		size_t chunk = size - done < CHUNK_SIZE ? size - done : CHUNK_SIZE;
		int written;

		if (!EVP_CipherUpdate(context, reuse ? to : to + done, &written, from + done,
				      (int)chunk))
			return false;
	}
	return true;
}

int cipher_encrypt(const struct cipher *cipher, const void *plaintext, size_t size,
		   void *ciphertext, struct error *error)
{
	uint8_t *body = (uint8_t *)ciphertext + CIPHER_NONCE_SIZE;
	EVP_CIPHER_CTX *context;
	int written;
	bool ok;

	if (secret_random(ciphertext, CIPHER_NONCE_SIZE, error) < 0)
		return -1;
	context = begin(cipher, ciphertext, true);
	ok = context && transform(context, plaintext, size, body, false) &&
	     EVP_CipherFinal_ex(context, body + size, &written) &&
	     EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_GET_TAG, CIPHER_TAG_SIZE, body + size) > 0;
	EVP_CIPHER_CTX_free(context);
	return ok ? 0 : certs_failure(error, ERROR_FAILED, "cannot encrypt");
}

static int decrypt(const struct cipher *cipher, const uint8_t *ciphertext, size_t body_size,
		   uint8_t *to, bool reuse, struct error *error)
{
	const uint8_t *body = ciphertext + CIPHER_NONCE_SIZE;
	EVP_CIPHER_CTX *context = begin(cipher, ciphertext, false);
	uint8_t tag[CIPHER_TAG_SIZE];
	int written, result = 0;

	memcpy(tag, body + body_size, sizeof(tag));
	if (!context || !transform(context, body, body_size, to, reuse) ||
	    EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, sizeof(tag), tag) <= 0)
		result = certs_failure(error, ERROR_FAILED, "cannot decrypt");
	else if (!EVP_CipherFinal_ex(context, to, &written))
		result = certs_failure(error, ERROR_DAMAGED, "the ciphertext fails its check");
	EVP_CIPHER_CTX_free(context);
	return result;
}

int cipher_decrypt(const struct cipher *cipher, const void *ciphertext, size_t size,
		   void *plaintext, struct error *error)
{
	uint8_t *scratch;
	int result;

	if (size < CIPHER_OVERHEAD)
		return error_set(error, ERROR_DAMAGED, "the ciphertext is cut short");
	size -= CIPHER_OVERHEAD;
	if (plaintext) {
		result = decrypt(cipher, ciphertext, size, plaintext, false, error);
		if (result < 0)
			OPENSSL_cleanse(plaintext, size);
		return result;
	}
	scratch = secret_alloc(CHUNK_SIZE, error);
	if (!scratch)
		return -1;
	result = decrypt(cipher, ciphertext, size, scratch, true, error);
	secret_free(scratch, CHUNK_SIZE);
	return result;
}
