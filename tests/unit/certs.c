#include <stdlib.h>
#include <string.h>

#include "certs/cipher.h"
#include "certs/digest.h"
#include "certs/seal.h"
#include "certs/secret.h"
#include "tests/unit/unit.h"

static struct error error;
static const uint8_t zero_key[CIPHER_KEY_SIZE];

TEST(sha256_gives_the_published_value)
{
	uint8_t digest[DIGEST_SIZE];
	char text[DIGEST_TEXT_SIZE];

	assert_int_equal(digest_bytes("abc", 3, digest, &error), 0);
	digest_text(digest, text);
	assert_string_equal(text,
			    "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
}

TEST(parts_are_hashed_after_their_sizes)
{
	static const char joined[] = "\2\0\0\0\0\0\0\0xy\1\0\0\0\0\0\0\0z";
	const struct digest_part parts[] = {{"xy", 2}, {"z", 1}};
	uint8_t expected[DIGEST_SIZE], digest[DIGEST_SIZE];

	assert_int_equal(digest_bytes(joined, sizeof(joined) - 1, expected, &error), 0);
	assert_int_equal(digest_parts(parts, 2, digest, &error), 0);
	assert_memory_equal(digest, expected, DIGEST_SIZE);
}

/* Test case 14 of the GCM specification: the key, the nonce and the plaintext are all zeros. */
TEST(a_ciphertext_is_nonce_then_body_then_tag)
{
	static const char ciphertext[] =
		"\0\0\0\0\0\0\0\0\0\0\0\0"
		"\xce\xa7\x40\x3d\x4d\x60\x6b\x6e\x07\x4e\xc5\xd3\xba\xf3\x9d\x18"
		"\xd0\xd1\xc8\xa7\x99\x99\x6b\xf0\x26\x5b\x98\xb5\xd4\x8a\xb9\x19";
	const struct cipher cipher = {zero_key, "", 0};
	uint8_t plaintext[16] = {1};

	assert_int_equal(
		cipher_decrypt(&cipher, ciphertext, sizeof(ciphertext) - 1, plaintext, &error), 0);
	assert_memory_equal(plaintext, zero_key, sizeof(plaintext));
}

TEST(any_changed_byte_is_damage_and_yields_no_plaintext)
{
	struct cipher cipher = {zero_key, "digest", 6};
	uint8_t ciphertext[5 + CIPHER_OVERHEAD], plaintext[5];

	assert_int_equal(cipher_encrypt(&cipher, "hello", 5, ciphertext, &error), 0);
	for (size_t i = 0; i < sizeof(ciphertext); i++) {
		ciphertext[i] ^= 1;
		assert_int_equal(
			cipher_decrypt(&cipher, ciphertext, sizeof(ciphertext), plaintext, &error),
			-1);
		assert_int_equal(error.kind, ERROR_DAMAGED);
		assert_memory_equal(plaintext, zero_key, sizeof(plaintext));
		ciphertext[i] ^= 1;
	}
	assert_int_equal(cipher_decrypt(&cipher, ciphertext, sizeof(ciphertext), NULL, &error), 0);
	assert_int_equal(cipher_decrypt(&cipher, ciphertext, CIPHER_OVERHEAD - 1, NULL, &error),
			 -1);
	cipher.associated = "DIGEST";
	assert_int_equal(cipher_decrypt(&cipher, ciphertext, sizeof(ciphertext), NULL, &error), -1);
}

TEST(no_two_encryptions_share_a_nonce)
{
	const struct cipher cipher = {zero_key, "", 0};
	uint8_t first[1 + CIPHER_OVERHEAD], second[1 + CIPHER_OVERHEAD];

	assert_int_equal(cipher_encrypt(&cipher, "x", 1, first, &error), 0);
	assert_int_equal(cipher_encrypt(&cipher, "x", 1, second, &error), 0);
	assert_memory_not_equal(first, second, CIPHER_NONCE_SIZE);
}

TEST(only_the_recipient_opens_a_seal_and_damage_never_gives_another_key)
{
	struct identity *host = identity_generate(&error), *other = identity_generate(&error);
	uint8_t *key = cipher_key_new(&error), *opened, *seal;
	size_t size;

	assert_true(host && other && key);
	seal = seal_key(identity_certificate(host), key, &size, &error);
	assert_non_null(seal);
	assert_null(memmem(seal, size, key, CIPHER_KEY_SIZE));
	assert_null(seal_open(other, seal, size, &error));
	assert_int_equal(error.kind, ERROR_DAMAGED);

	for (size_t i = 0; i < size; i++) {
		assert_null(seal_open(host, seal, i, &error));
		seal[i] ^= 0x10;
		opened = seal_open(host, seal, size, &error);
		if (opened)
			assert_memory_equal(opened, key, CIPHER_KEY_SIZE);
		cipher_key_free(opened);
		seal[i] ^= 0x10;
	}
	opened = seal_open(host, seal, size, &error);
	assert_non_null(opened);
	assert_memory_equal(opened, key, CIPHER_KEY_SIZE);

	cipher_key_free(opened);
	cipher_key_free(key);
	free(seal);
	identity_free(host);
	identity_free(other);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(sha256_gives_the_published_value),
		cmocka_unit_test(parts_are_hashed_after_their_sizes),
		cmocka_unit_test(a_ciphertext_is_nonce_then_body_then_tag),
		cmocka_unit_test(any_changed_byte_is_damage_and_yields_no_plaintext),
		cmocka_unit_test(no_two_encryptions_share_a_nonce),
		cmocka_unit_test(
			only_the_recipient_opens_a_seal_and_damage_never_gives_another_key),
	};

	secret_init();
	return cmocka_run_group_tests(tests, NULL, NULL);
}
