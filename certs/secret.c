#include "certs/secret.h"

#include <malloc.h>

#include <openssl/crypto.h>
#include <openssl/rand.h>

#include "certs/internal.h"

#define SMALLEST_SECRET 32
#define STACK_WIPE_SIZE (32 * 1024)

static void wipe_and_free(void *memory, const char *file, int line)
{
	(void)file;
	(void)line;
	if (memory)
		OPENSSL_cleanse(memory, malloc_usable_size(memory));
	free(memory);
}

bool secret_init(void)
{
	/* OpenSSL leaves copies of a key in some of the ordinary memory that it frees. */
	CRYPTO_set_mem_functions(NULL, NULL, wipe_and_free);
	return CRYPTO_secure_malloc_init(SECRET_HEAP_SIZE, SMALLEST_SECRET) == 1;
}

void *secret_alloc(size_t size, struct error *error)
{
	void *secret = OPENSSL_secure_zalloc(size);

	if (!secret)
		certs_failure(error, ERROR_LIMIT, "no locked memory is left for a key");
	return secret;
}

void secret_free(void *secret, size_t size)
{
	OPENSSL_secure_clear_free(secret, size);
}

__attribute__((noinline)) void secret_wipe_stack(void)
{
	char below[STACK_WIPE_SIZE];

	OPENSSL_cleanse(below, sizeof(below));
}

int secret_random(void *to, size_t size, struct error *error)
{
	if (RAND_priv_bytes_ex(NULL, to, size, 0) != 1)
		return certs_failure(error, ERROR_FAILED, "cannot get random bytes");
	return 0;
}
