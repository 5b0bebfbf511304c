#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "certs/cipher.h"
#include "certs/secret.h"
#include "kernel/user/keyring.h"
#include "tests/unit/unit.h"

#define CODE_SIZE 40000
#define RACES 200

static uint8_t key[SMOD_KEY_SIZE], digest[SMOD_DIGEST_SIZE];
static uint8_t code[CODE_SIZE], ciphertext[CODE_SIZE + CIPHER_OVERHEAD];
static const struct smod_add_info module = {key, digest, ciphertext, sizeof(ciphertext)};

static int encrypt_code(void **state __attribute__((unused)))
{
	const struct cipher cipher = {key, digest, sizeof(digest)};
	struct error error;

	if (secret_random(key, sizeof(key), &error) < 0 ||
	    secret_random(code, sizeof(code), &error) < 0)
		return -1;
	return cipher_encrypt(&cipher, code, sizeof(code), ciphertext, &error);
}

static bool holds_code(int fd)
{
	uint8_t contents[CODE_SIZE + 1];

	return pread(fd, contents, sizeof(contents), 0) == CODE_SIZE &&
	       memcmp(contents, code, CODE_SIZE) == 0;
}

/* How many of this process's mappings of plaintext have the flag; "" counts them all. */
static int image_mappings(const char *flag)
{
	FILE *smaps = fopen("/proc/self/smaps", "re");
	bool image = false;
	char line[512];
	int count = 0;

	assert_non_null(smaps);
	while (fgets(line, sizeof(line), smaps)) {
		if (strstr(line, "memfd:smod-image")) {
			image = true;
		} else if (image && strstr(line, "VmFlags:")) {
			count += strstr(line, flag) != NULL;
			image = false;
		}
	}
	assert_int_equal(fclose(smaps), 0);
	return count;
}

TEST(the_image_is_decrypted_on_first_use_and_cannot_be_changed)
{
	int id = smod_add(&module), fd;

	assert_true(id > 0);
	assert_int_equal(keyring_cached_image(id), -EAGAIN);
	fd = keyring_image(id);
	assert_true(holds_code(fd));
	assert_int_equal(pwrite(fd, "x", 1, 0), -1);
	assert_int_equal(ftruncate(fd, 0), -1);
	assert_ptr_equal(mmap(NULL, CODE_SIZE, PROT_WRITE, MAP_SHARED, fd, 0), MAP_FAILED);
	close(fd);

	fd = keyring_cached_image(id);
	assert_true(holds_code(fd));
	close(fd);
	assert_int_equal(smod_remove(id), 0);
}

TEST(the_image_stays_out_of_swap_and_core_dumps_until_it_is_removed)
{
	int id = smod_add(&module);

	close(keyring_image(id));
	assert_true(keyring_image_locked(id));
	assert_int_equal(image_mappings(""), 1);
	assert_int_equal(image_mappings(" dd "), 1);
	if (!getenv("SMOD_SANITIZED")) /* ASan makes mlock() do nothing */
		assert_int_equal(image_mappings(" lo "), 1);
	assert_int_equal(smod_remove(id), 0);
	assert_int_equal(image_mappings(""), 0);
	assert_int_equal(keyring_image(id), -ENOENT);
	assert_int_equal(smod_remove(id), -ENOENT);
}

TEST(a_ciphertext_for_another_digest_is_refused)
{
	const uint8_t other_digest[SMOD_DIGEST_SIZE] = {1};
	struct smod_add_info other = module;

	other.digest = other_digest;
	assert_int_equal(smod_add(&other), -EBADMSG);
}

static void *fetch(void *id)
{
	int fd = keyring_image(*(int *)id);
	bool right = fd == -ENOENT || holds_code(fd);

	if (fd >= 0)
		close(fd);
	return right ? id : NULL;
}

TEST(removing_a_module_while_it_is_decrypted_leaves_nothing)
{
	for (unsigned i = 0; i < RACES; i++) {
		int id = smod_add(&module);
		pthread_t thread;
		void *right;

		assert_int_equal(pthread_create(&thread, NULL, fetch, &id), 0);
		usleep(i);
		assert_int_equal(smod_remove(id), 0);
		assert_int_equal(pthread_join(thread, &right), 0);
		assert_non_null(right);
	}
	assert_int_equal(image_mappings(""), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_image_is_decrypted_on_first_use_and_cannot_be_changed),
		cmocka_unit_test(the_image_stays_out_of_swap_and_core_dumps_until_it_is_removed),
		cmocka_unit_test(a_ciphertext_for_another_digest_is_refused),
		cmocka_unit_test(removing_a_module_while_it_is_decrypted_leaves_nothing),
	};

	secret_init();
	return cmocka_run_group_tests(tests, encrypt_code, NULL);
}
