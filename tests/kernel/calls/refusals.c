/* Every call with bad pointers, sizes, order and privilege. */
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/kernel/calls/rig.h"

#define PARAMETERS "/sys/module/smod/parameters/"
#define NOWHERE 8
#define IN_THE_KERNEL 0xffffffff81000000

static struct puppet *const daemon_itself;

static const struct call {
	unsigned long number;
	uint32_t size;
	int *fd;
	struct puppet *const *caller;
} calls[] = {
	{SMOD_ADD, sizeof(struct smod_add_args), &rig.device, &daemon_itself},
	{SMOD_REMOVE, sizeof(struct smod_remove_args), &rig.device, &daemon_itself},
	{SMOD_FIND, sizeof(struct smod_find_args), &rig.device, &daemon_itself},
	{SMOD_START_SESSION, sizeof(struct smod_start_args), &rig.device, &daemon_itself},
	{SMOD_START_SESSION, sizeof(struct smod_start_args), &rig.session, &rig.client},
	{SMOD_SESSION_INFO, sizeof(struct smod_session_info_args), &rig.session, &rig.handle},
	{SMOD_HANDLE_INFO, sizeof(struct smod_handle_info_args), &rig.session, &rig.client},
	{SMOD_CALL, sizeof(struct smod_call_args), &rig.session, &rig.client},
};

#define EACH_CALL(call) for (const struct call *(call) = calls; (call) < (&calls)[1]; (call)++)

/* All zeroes but for the header, and for one byte after the structure's end. */
static long call_blank(struct puppet *caller, int fd, const struct call *call,
		       struct smod_header header)
{
	uint8_t args[128] = {0};

	memcpy(args, &header, sizeof(header));
	args[call->size] = 1;
	return call_as(caller, fd, call->number, args, sizeof(args));
}

static long call_sized(const struct call *call, uint32_t size, uint32_t version)
{
	return call_blank(*call->caller, *call->fd, call, (struct smod_header){size, version});
}

static long call_by(struct puppet *caller, int fd, const struct call *call)
{
	return call_blank(caller, fd, call, (struct smod_header){call->size, SMOD_ABI_VERSION});
}

#define CALL_AS(caller, fd, number, type, ...) \
	call_as(caller, fd, number, DEVICE_ARGS(type, __VA_ARGS__), sizeof(struct type))

TEST(every_call_refuses_a_bad_pointer)
{
	rig_join();
	EACH_CALL (call) {
		assert_int_equal(call_as(*call->caller, *call->fd, call->number, NULL, 0), -EFAULT);
		assert_int_equal(
			call_as(*call->caller, *call->fd, call->number, (void *)IN_THE_KERNEL, 0),
			-EFAULT);
	}
}

TEST(every_call_refuses_a_bad_size_or_version)
{
	rig_join();
	EACH_CALL (call) {
		assert_int_equal(call_sized(call, call->size, SMOD_ABI_VERSION + 1), -EPROTO);
		assert_int_equal(call_sized(call, call->size - 1, SMOD_ABI_VERSION), -EINVAL);
		assert_int_equal(call_sized(call, call->size + 8, SMOD_ABI_VERSION), -E2BIG);
		assert_int_equal(call_sized(call, UINT32_MAX, SMOD_ABI_VERSION), -E2BIG);
	}
}

TEST(every_call_needs_its_own_kind_of_descriptor)
{
	EACH_CALL (call) {
		int other = call->fd == &rig.device ? rig.session : rig.device;

		assert_int_equal(call_by(NULL, rig.image, call), -ENOTTY);
		if (call->number != SMOD_START_SESSION)
			assert_int_equal(call_by(NULL, other, call), -ENOTTY);
	}
}

TEST(a_descriptor_is_worth_nothing_to_another_process)
{
	for (int joined = 0; joined < 2; joined++) {
		EACH_CALL (call) {
			assert_int_equal(call_by(rig.stranger, *call->fd, call), -EPERM);
			if (call->fd == &rig.session)
				assert_int_equal(call_by(NULL, rig.session, call), -EPERM);
		}
		assert_int_equal(
			puppet_do(rig.stranger, map_session, rig.session, SMOD_OFFSET_MARK, 0),
			-EPERM);
		assert_true(read(rig.session, &(char){0}, 1) < 0 && errno == EPERM);
		if (!joined)
			rig_join();
	}
}

TEST(root_of_a_user_namespace_has_no_privilege)
{
	assert_int_equal(puppet_do(rig.stranger, system_call, SYS_unshare, CLONE_NEWUSER, 0), 0);
	EACH_CALL (call)
		assert_int_equal(call_by(rig.stranger, *call->fd, call), -EPERM);
}

#define ADD_WITH(field, value)                               \
	({                                                   \
		struct smod_add_args args = good_add_args(); \
		args.field = (value);                        \
		call_at(rig.device, SMOD_ADD, (long)&args);  \
	})

TEST(add_checks_its_fields_and_the_ciphertext)
{
	uint8_t *changes[] = {rig.key, rig.digest, rig.ciphertext, rig.ciphertext + PAGE,
			      (&rig.ciphertext)[1] - 1};

	assert_int_equal(ADD_WITH(key, NOWHERE), -EFAULT);
	assert_int_equal(ADD_WITH(digest, NOWHERE), -EFAULT);
	assert_int_equal(ADD_WITH(ciphertext, IN_THE_KERNEL), -EFAULT);
	assert_int_equal(ADD_WITH(ciphertext_size, 0), -EBADMSG);
	assert_int_equal(ADD_WITH(ciphertext_size, sizeof(rig.ciphertext) - 1), -EBADMSG);
	assert_int_equal(ADD_WITH(ciphertext_size, UINT64_MAX), -EFBIG);
	for (size_t i = 0; i < sizeof(changes) / sizeof(changes[0]); i++) {
		*changes[i] ^= 1;
		assert_int_equal(add_module(), -EBADMSG);
		*changes[i] ^= 1;
	}
	assert_true(add_module() > rig.m_id);
}

#define FIND(fd, ...) CALL_AS(NULL, fd, SMOD_FIND, smod_find_args, .m_id = rig.m_id, __VA_ARGS__)

TEST(find_and_remove_check_their_fields)
{
	assert_int_equal(FIND(rig.device, .handle_uid = -1), -EINVAL);
	assert_int_equal(FIND(rig.device, .preamble = NOWHERE, .preamble_size = 1), -EFAULT);
	assert_int_equal(FIND(rig.device, .preamble_size = UINT64_MAX), -EFBIG);
	assert_int_equal(FIND(open("/dev/smod", O_RDWR), .handle_uid = 0), -ENOENT);
	assert_int_equal(remove_module(rig.m_id, 2), -EINVAL);
	assert_int_equal(remove_module(0, 0), -ENOENT);
	assert_int_equal(remove_module(rig.m_id, 0), 0);
	assert_int_equal(remove_module(rig.m_id, 0), -ENOENT);
	assert_int_equal(find_image(rig.m_id), -ENOENT);
	assert_int_equal(start_session(rig.client, rig.handle, rig.image), -EKEYREVOKED);
}

static long start_with(pid_t handle, const int *images, uint32_t count)
{
	return CALL_AS(NULL, rig.device, SMOD_START_SESSION, smod_start_args,
		       .client = puppet_pid(rig.client), .handle = handle, .images = (long)images,
		       .image_count = count);
}

TEST(start_checks_its_processes_and_images)
{
	const pid_t handle = puppet_pid(rig.handle), kernel_thread = 2;

	assert_int_equal(start_with(handle, &rig.image, 0), -EINVAL);
	assert_int_equal(start_with(handle, &rig.image, SMOD_IMAGES_MAX + 1), -EINVAL);
	assert_int_equal(start_with(handle, NULL, 1), -EFAULT);
	assert_int_equal(start_with(handle, (int[]){rig.image, rig.device}, 2), -EBADF);
	assert_int_equal(start_with(puppet_pid(rig.client), &rig.image, 1), -EINVAL);
	assert_int_equal(start_with(-1, &rig.image, 1), -ESRCH);
	assert_int_equal(start_with(kernel_thread, &rig.image, 1), -ESRCH);
}

static long wake(struct puppet *caller, uint32_t channel, uint32_t flags)
{
	return CALL_AS(caller, rig.session, SMOD_CALL, smod_call_args, .channel = channel,
		       .flags = flags, .timeout_ms = 1);
}

TEST(calls_come_in_order_and_from_the_right_side)
{
	int second = (int)start_session(rig.handle, rig.client, rig.image);

	assert_int_equal(wake(rig.client, 0, SMOD_CALL_WAKE), -EPERM);
	assert_int_equal(puppet_do(rig.client, join_as_handle, rig.session, 0, 0), -EPERM);
	assert_int_equal(puppet_do(rig.handle, join_as_client, rig.session, 0, 0), -EPERM);
	assert_int_equal(CALL_AS(rig.handle, rig.session, SMOD_SESSION_INFO, smod_session_info_args,
				 .end = UINT64_MAX - PAGE + 1),
			 -EINVAL);
	rig_join();
	assert_int_equal(puppet_do(rig.client, join_as_client, rig.session, 0, 0), -EALREADY);
	assert_int_equal(puppet_do(rig.handle, join_as_handle, rig.session, 0, 0), -EALREADY);
	assert_int_equal(puppet_do(rig.handle, join_as_client, second, 0, 0), -EBUSY);
	assert_int_equal(puppet_do(rig.client, join_as_handle, second, 0, 0), -EBUSY);

	assert_int_equal(wake(rig.client, 0, SMOD_CALL_WAKE), -ENOENT);
	assert_true(puppet_do(rig.handle, map_session, rig.session, SMOD_OFFSET_CHANNEL(0), 0) > 0);
	assert_int_equal(wake(rig.client, 0, SMOD_CALL_WAKE), 0);
	assert_int_equal(wake(rig.client, 0, SMOD_CALL_WAIT), -ETIMEDOUT);
	assert_int_equal(wake(rig.client, 0, 0), -EINVAL);
	assert_int_equal(wake(rig.client, 0, 4), -EINVAL);
	assert_int_equal(puppet_do(rig.client, map_session, rig.session, 0, 0), -EINVAL);
}

TEST(a_dumpable_process_cannot_be_a_handle)
{
	assert_int_equal(puppet_do(rig.handle, system_call, SYS_prctl, PR_SET_DUMPABLE, 1), 0);
	assert_int_equal(puppet_do(rig.handle, join_as_handle, rig.session, 0, 0), -EPERM);
}

static long start_for_fork(void)
{
	return CALL_AS(rig.client, rig.session, SMOD_START_SESSION, smod_start_args, .client = 0);
}

TEST(a_forks_session_takes_only_those_with_the_mark)
{
	long session, mark;

	rig_join();
	mark = puppet_do(rig.client, map_session, rig.session, SMOD_OFFSET_MARK, 0);
	session = start_for_fork();
	assert_true(mark > 0 && session > 0);
	assert_int_equal(puppet_do(rig.stranger, join_as_client, session, mark, 0), -EPERM);
	assert_int_equal(puppet_do(rig.client, join_as_handle, session, mark, 0), -EPERM);
	assert_int_equal(puppet_do(rig.client, join_as_client, session, mark, 0), -EBUSY);
}

static TASK(map_channels, session, count, none)
{
	long mapped = 0;

	while (mapped < count && map_session(session, (long)SMOD_OFFSET_CHANNEL(mapped), 0) > 0)
		mapped++;
	return mapped;
}

TEST(a_user_has_limited_sessions_and_channels)
{
	long sessions = read_number(PARAMETERS "max_sessions");
	long channels = read_number(PARAMETERS "max_channels");
	long second, third, for_another, mapped;

	rig_join();
	write_number(PARAMETERS "max_sessions", 2);
	write_number(PARAMETERS "max_channels", 5);
	second = start_for_fork();
	third = start_for_fork();
	for_another = start_session(rig.handle, rig.stranger, rig.image);
	mapped = puppet_do(rig.client, map_channels, rig.session, 10, 0);
	write_number(PARAMETERS "max_sessions", sessions);
	write_number(PARAMETERS "max_channels", channels);
	assert_true(second > 0 && for_another > 0);
	assert_int_equal(third, -EDQUOT);
	assert_int_equal(mapped, 5);
}

#define CGROUP "/sys/fs/cgroup/charged"

TEST(channels_are_charged_to_whoever_maps_them)
{
	int control = open("/sys/fs/cgroup/cgroup.subtree_control", O_WRONLY);

	assert_int_equal(write(control, "+memory", 7), 7);
	assert_int_equal(mkdir(CGROUP, 0755), 0);
	rig_join();
	write_number(CGROUP "/cgroup.procs", puppet_pid(rig.client));
	assert_int_equal(puppet_do(rig.client, map_channels, rig.session, 1000, 0), 1000);
	assert_true(read_number(CGROUP "/memory.current") >= 1000 * (long)PAGE);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(every_call_refuses_a_bad_pointer),
		RIG_TEST(every_call_refuses_a_bad_size_or_version),
		RIG_TEST(every_call_needs_its_own_kind_of_descriptor),
		RIG_TEST(a_descriptor_is_worth_nothing_to_another_process),
		RIG_TEST(root_of_a_user_namespace_has_no_privilege),
		RIG_TEST(add_checks_its_fields_and_the_ciphertext),
		RIG_TEST(find_and_remove_check_their_fields),
		RIG_TEST(start_checks_its_processes_and_images),
		RIG_TEST(calls_come_in_order_and_from_the_right_side),
		RIG_TEST(a_dumpable_process_cannot_be_a_handle),
		RIG_TEST(a_forks_session_takes_only_those_with_the_mark),
		RIG_TEST(a_user_has_limited_sessions_and_channels),
		RIG_TEST(channels_are_charged_to_whoever_maps_them),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
