/* Damages a seal, as a bad disk might: it must then give the right key, or none. */
#include <stdlib.h>
#include <string.h>

#include "certs/cipher.h"
#include "certs/seal.h"
#include "tests/fuzz/fuzz.h"

static const uint8_t key[CIPHER_KEY_SIZE] = "a key of exactly thirty-two byte";
static struct identity *host;
static uint8_t *seal;
static size_t seal_size;

int LLVMFuzzerInitialize(int *argc __attribute__((unused)), char ***argv __attribute__((unused)))
{
	struct error error;

	host = identity_generate(&error);
	seal = host ? seal_key(identity_certificate(host), key, &seal_size, &error) : NULL;
	if (!seal)
		abort();
	return 0;
}

/* Each three bytes of the input are a place and its new value. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	uint8_t *damaged = malloc(seal_size), *opened;
	struct error error;

	if (!damaged)
		abort();
	memcpy(damaged, seal, seal_size);
	for (size_t i = 0; i + 3 <= size; i += 3)
		damaged[(data[i] | (size_t)data[i + 1] << 8) % seal_size] = data[i + 2];
	opened = seal_open(host, damaged, seal_size, &error);
	if (opened && memcmp(opened, key, sizeof(key)) != 0)
		abort();
	cipher_key_free(opened);
	free(damaged);
	return 0;
}
