/* Images, the mirror, and how a session ends. */
#include <errno.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/kernel/calls/rig.h"

#define CLIENT(...) puppet_do(rig.client, __VA_ARGS__)
#define HANDLE(...) puppet_do(rig.handle, __VA_ARGS__)
#define SEGFAULT FAULTED(SIGSEGV)
#define RETURN_INSTRUCTION 0xc3

static TASK(map_image, image, address, flags)
{
	return SYS(mmap, address, CODE_SIZE, PROT_READ, flags, image, 0);
}

static TASK(holds_code, address, none, nothing)
{
	return memcmp((void *)address, rig.code, CODE_SIZE) == 0;
}

static void join_with_a_page(long value)
{
	rig_join();
	assert_int_equal(CLIENT(map_fresh, ARENA, PAGE, 0), ARENA);
	assert_int_equal(CLIENT(poke, ARENA, value, 0), 0);
	assert_int_equal(HANDLE(peek, ARENA, 0, 0), value);
}

TEST(only_a_private_process_of_the_handles_user_maps_an_image)
{
	long code = HANDLE(map_image, rig.image, 0, MAP_PRIVATE);

	assert_true(code > 0 && HANDLE(holds_code, code, 0, 0));
	assert_int_equal(CLIENT(map_image, rig.image, 0, MAP_PRIVATE), -EPERM);
	assert_int_equal(map_image(rig.image, 0, MAP_PRIVATE), -EPERM);
	assert_true(read(rig.image, &(char){0}, 1) < 0 && errno == EINVAL);
	assert_int_equal(HANDLE(map_image, rig.image, 0, MAP_SHARED), -EINVAL);
	HANDLE(system_call, SYS_prctl, PR_SET_DUMPABLE, 1);
	assert_int_equal(HANDLE(map_image, rig.image, 0, MAP_PRIVATE), -EPERM);
}

TEST(a_handle_that_writes_its_code_changes_nobody_elses)
{
	long first = HANDLE(map_image, rig.image, 0, MAP_PRIVATE);
	long second = HANDLE(map_image, rig.image, 0, MAP_PRIVATE);

	assert_int_equal(HANDLE(protect, first, PAGE, PROT_READ | PROT_WRITE), 0);
	assert_int_equal(HANDLE(poke, first, 0, 0), 0);
	assert_false(HANDLE(holds_code, first, 0, 0));
	assert_true(HANDLE(holds_code, second, 0, 0));
}

TEST(the_mirror_follows_the_clients_mappings)
{
	join_with_a_page(1);
	assert_int_equal(HANDLE(poke, ARENA, 2, 0), 0);
	assert_int_equal(CLIENT(protect, ARENA, PAGE, PROT_READ), 0);
	assert_int_equal(HANDLE(poke, ARENA, 3, 0), SEGFAULT);
	assert_int_equal(HANDLE(protect, ARENA, PAGE, PROT_READ), -EACCES);
	assert_int_equal(CLIENT(peek, ARENA, 0, 0), 2);
	assert_int_equal(CLIENT(protect, ARENA, PAGE, PROT_NONE), 0);
	assert_int_equal(HANDLE(peek, ARENA, 0, 0), SEGFAULT);
	assert_int_equal(CLIENT(map_fresh, ARENA, PAGE, 0), ARENA);
	assert_int_equal(HANDLE(peek, ARENA, 0, 0), 0);
	assert_int_equal(HANDLE(poke, ARENA, 4, 0), 0);
	assert_int_equal(CLIENT(peek, ARENA, 0, 0), 4);
	assert_int_equal(CLIENT(system_call, SYS_munmap, ARENA, PAGE), 0);
	assert_int_equal(HANDLE(peek, ARENA, 0, 0), SEGFAULT);
}

TEST(code_crosses_in_neither_direction)
{
	const long code = ARENA + PAGE;

	assert_int_equal(HANDLE(map_image, rig.image, code, MAP_PRIVATE | MAP_FIXED), code);
	join_with_a_page(RETURN_INSTRUCTION);
	assert_true(HANDLE(holds_code, code, 0, 0));
	assert_int_equal(CLIENT(peek, code, 0, 0), SEGFAULT);

	assert_int_equal(CLIENT(protect, ARENA, PAGE, PROT_READ | PROT_EXEC), 0);
	assert_int_equal(CLIENT(jump, ARENA, 0, 0), 0);
	assert_int_equal(HANDLE(jump, ARENA, 0, 0), SEGFAULT);
	assert_int_equal(HANDLE(protect, ARENA, PAGE, PROT_READ | PROT_EXEC), -EACCES);
}

/* The child stops, and then exits with what it finds at the address. */
static TASK(fork_witness, address, none, nothing)
{
	long child = SYS(fork);

	if (!child) {
		kill(getpid(), SIGSTOP);
		_exit(*(int *)address);
	}
	waitpid((pid_t)child, NULL, WUNTRACED);
	return child;
}

static TASK(hear_witness, child, none, nothing)
{
	int status = 0;

	kill((pid_t)child, SIGCONT);
	waitpid((pid_t)child, &status, 0);
	return WEXITSTATUS(status);
}

/* One instruction that reads the page before it writes there. */
static TASK(copy_within, address, none, nothing)
{
	long to = address + 8;

	__asm__ volatile("movsq" : "+S"(address), "+D"(to) : : "memory");
	return 0;
}

TEST(a_fork_keeps_copy_on_write)
{
	long child;

	join_with_a_page(1);
	assert_int_equal(HANDLE(poke, ARENA, 2, 0), 0);
	child = CLIENT(fork_witness, ARENA, 0, 0);
	assert_true(child > 0);
	assert_int_equal(HANDLE(peek, ARENA, 0, 0), 2);
	assert_int_equal(HANDLE(copy_within, ARENA, 0, 0), 0);
	assert_int_equal(HANDLE(poke, ARENA, 3, 0), 0);
	assert_int_equal(CLIENT(peek, ARENA, 0, 0), 3);
	assert_int_equal(CLIENT(hear_witness, child, 0, 0), 2);
}

static TASK(sleep_in, session, none, nothing)
{
	return call_at(session, SMOD_CALL,
		       (long)DEVICE_ARGS(smod_call_args, .flags = SMOD_CALL_WAIT));
}

/* Returns the sleeper's address of the channel. */
static long put_to_sleep(struct puppet *sleeper)
{
	long channel = puppet_do(sleeper, map_session, rig.session, SMOD_OFFSET_CHANNEL(0), 0);

	assert_true(channel > 0);
	puppet_begin(sleeper, sleep_in, rig.session, 0, 0);
	usleep(50000);
	return channel;
}

TEST(a_side_sleeps_until_the_turn_has_passed)
{
	long channel;

	rig_join();
	put_to_sleep(rig.handle);
	channel = CLIENT(map_session, rig.session, SMOD_OFFSET_CHANNEL(0), 0);
	assert_int_equal(CLIENT(poke, channel, 1, 0), 0);
	assert_int_equal(call_as(rig.client, rig.session, SMOD_CALL,
				 DEVICE_ARGS(smod_call_args, .flags = SMOD_CALL_WAKE),
				 sizeof(struct smod_call_args)),
			 0);
	assert_int_equal(puppet_finish(rig.handle), 0);
}

static TASK(execute, none, nothing, nought)
{
	(void)none;
	return execl("/usr/bin/sleep", "sleep", "600", NULL);
}

static void assert_handle_is_dismissed(void)
{
	assert_int_equal(puppet_finish(rig.handle), -ECONNRESET);
	assert_int_equal(HANDLE(peek, ARENA, 0, 0), SEGFAULT);
	assert_int_equal(HANDLE(system_call, SYS_pause, 0, 0), DIED);
}

TEST(the_clients_death_ends_the_session_and_a_lingering_handle)
{
	join_with_a_page(1);
	put_to_sleep(rig.handle);
	kill(puppet_pid(rig.client), SIGKILL);
	assert_handle_is_dismissed();
}

TEST(so_does_its_execve)
{
	join_with_a_page(1);
	put_to_sleep(rig.handle);
	puppet_begin(rig.client, execute, 0, 0, 0);
	assert_handle_is_dismissed();
}

TEST(the_handles_death_wakes_the_client)
{
	join_with_a_page(1);
	put_to_sleep(rig.client);
	kill(puppet_pid(rig.handle), SIGKILL);
	assert_int_equal(puppet_finish(rig.client), -ECONNRESET);
	assert_int_equal(CLIENT(peek, ARENA, 0, 0), 1);
}

TEST(removing_a_module_wipes_its_key_and_kills_its_handles)
{
	rig_join();
	put_to_sleep(rig.client);
	assert_int_equal(remove_module(rig.m_id, 0), 0);
	assert_int_equal(read_number("/sys/class/misc/smod/keys"), 0);
	assert_int_equal(puppet_finish(rig.client), -ECONNRESET);
	assert_int_equal(puppet_finish(rig.handle), DIED);
}

TEST(a_session_outlives_the_daemons_descriptor)
{
	join_with_a_page(1);
	close(rig.device);
	assert_true(HANDLE(holds_code, HANDLE(map_image, rig.image, 0, MAP_PRIVATE), 0, 0));
	assert_int_equal(HANDLE(peek, ARENA, 0, 0), 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(only_a_private_process_of_the_handles_user_maps_an_image),
		RIG_TEST(a_handle_that_writes_its_code_changes_nobody_elses),
		RIG_TEST(the_mirror_follows_the_clients_mappings),
		RIG_TEST(code_crosses_in_neither_direction),
		RIG_TEST(a_fork_keeps_copy_on_write),
		RIG_TEST(a_side_sleeps_until_the_turn_has_passed),
		RIG_TEST(the_clients_death_ends_the_session_and_a_lingering_handle),
		RIG_TEST(so_does_its_execve),
		RIG_TEST(the_handles_death_wakes_the_client),
		RIG_TEST(removing_a_module_wipes_its_key_and_kills_its_handles),
		RIG_TEST(a_session_outlives_the_daemons_descriptor),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
