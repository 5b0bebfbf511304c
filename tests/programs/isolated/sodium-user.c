/* Hashes, signs and encrypts its input with libsodium, from fixed seeds, and prints the results. */
#include <sodium.h>
#include <stdio.h>
#include <string.h>

#define STREAM(name) crypto_secretstream_xchacha20poly1305_##name

static unsigned char text[1 << 20], box[sizeof(text) + 64], opened[sizeof(text)], key[32],
	nonce[24];

static void show(const unsigned char *bytes, size_t size)
{
	unsigned char digest[crypto_hash_sha256_BYTES];
	char digits[2 * sizeof(digest) + 1];

	crypto_hash_sha256(digest, bytes, size);
	puts(sodium_bin2hex(digits, sizeof(digits), digest, sizeof(digest)));
}

static void stream(size_t size)
{
	unsigned char header[STREAM(HEADERBYTES)], tag;
	unsigned long long length;
	STREAM(state) state;

	STREAM(init_push)(&state, header, key);
	STREAM(push)(&state, box, &length, text, size, NULL, 0, STREAM(TAG_FINAL));
	STREAM(init_pull)(&state, header, key);
	printf("%d", STREAM(pull)(&state, opened, &length, &tag, box, length, NULL, 0));
	printf(" %d\n", tag);
	show(opened, length);
}

int main(void)
{
	unsigned char public[crypto_sign_PUBLICKEYBYTES], secret[crypto_sign_SECRETKEYBYTES];
	size_t size = fread(text, 1, sizeof(text), stdin);
	crypto_generichash_state state;

	if (sodium_init() < 0)
		return 1;
	crypto_generichash_init(&state, NULL, 0, sizeof(key));
	for (size_t at = 0; at < size; at += 1000)
		crypto_generichash_update(&state, text + at, size - at < 1000 ? size - at : 1000);
	crypto_generichash_final(&state, key, sizeof(key));
	show(key, sizeof(key));

	crypto_sign_seed_keypair(public, secret, key);
	crypto_sign_detached(box, NULL, text, size, secret);
	show(box, crypto_sign_BYTES);
	printf("%d %d\n", crypto_sign_verify_detached(box, text, size, public),
	       crypto_sign_verify_detached(box, text, size - 1, public));

	crypto_secretbox_easy(box, text, size, nonce, key);
	show(box, size + crypto_secretbox_MACBYTES);
	printf("%d %d\n",
	       crypto_secretbox_open_easy(opened, box, size + crypto_secretbox_MACBYTES, nonce,
					  key),
	       crypto_secretbox_open_easy(opened, box, 3, nonce, key));
	printf("%d\n", crypto_pwhash(opened, 16, "secret", 6, nonce, 1, 1 << 20,
				     crypto_pwhash_ALG_DEFAULT));
	show(opened, 16);
	stream(size);
	return 0;
}
