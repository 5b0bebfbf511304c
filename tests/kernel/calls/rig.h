/*
 * What the tests of smod.ko's calls share. The test's own process is the daemon. Client, handle and
 * stranger are puppets: processes without privilege that run whatever function they are told to.
 * All share one table of descriptors. A call's result is never negative, or it is -errno.
 */
#ifndef TESTS_KERNEL_RIG_H
#define TESTS_KERNEL_RIG_H

#include <sys/types.h>

#include "kernel/device/ioctl.h"
#include "tests/unit/unit.h"

#define CLIENT_UID 61001
#define HANDLE_UID 61002
#define CODE_SIZE (3 * PAGE + 100)

/* The handle mirrors this range, which is empty at first. */
#define ARENA 0x200000000000L
#define ARENA_SIZE (64L << 20)

/* What a puppet gives for a function that was cut short. */
#define FAULTED(signal) (-1000L - (signal))
#define DIED (-2000L)

struct puppet;
typedef long puppet_task(long first, long second, long third);

/* NOLINTBEGIN(bugprone-macro-parentheses): they are names */
#define TASK(name, a, b, c) \
	long name(long a, long b __attribute__((unused)), long c __attribute__((unused)))
/* NOLINTEND(bugprone-macro-parentheses) */

struct rig {
	int device, m_id, image, session;
	struct puppet *client, *handle, *stranger;
	uint8_t key[SMOD_AES_KEY_SIZE], digest[SMOD_ASSOCIATED_SIZE];
	uint8_t code[CODE_SIZE], ciphertext[SMOD_NONCE_SIZE + CODE_SIZE + SMOD_TAG_SIZE];
};

extern struct rig rig;

/* A module, its image, and a session that nobody has joined. Nothing may be left afterwards. */
int rig_set_up(void **state);
int rig_tear_down(void **state);
#define RIG_TEST(name) cmocka_unit_test_setup_teardown(name, rig_set_up, rig_tear_down)

void rig_join(void);

pid_t puppet_pid(const struct puppet *puppet);
void puppet_begin(struct puppet *puppet, puppet_task *task, long first, long second, long third);
long puppet_finish(struct puppet *puppet);
long puppet_do(struct puppet *puppet, puppet_task *task, long first, long second, long third);

/* Has a puppet, or the daemon for NULL, make a call. size bytes of args go with it. */
long call_as(struct puppet *puppet, int fd, unsigned long number, const void *args, size_t size);

struct smod_add_args good_add_args(void);
long add_module(void);
long remove_module(long m_id, long flags);
long find_image(long m_id);
long start_session(const struct puppet *client, const struct puppet *handle, int image);

/* Tasks. Those that touch memory also work in any thread of a puppet's. */
puppet_task call_at;	    /* fd, number, address */
puppet_task join_as_client; /* session, mark */
puppet_task join_as_handle; /* session, mark */
puppet_task map_session;    /* session, offset; gives the address */
puppet_task map_fresh;	    /* address, size */
puppet_task system_call;    /* number, two arguments */
puppet_task protect;	    /* address, size, protection */
puppet_task peek;	    /* address */
puppet_task poke;	    /* address, value */
puppet_task jump;	    /* address */

long read_number(const char *path);
void write_number(const char *path, long number);

#endif
