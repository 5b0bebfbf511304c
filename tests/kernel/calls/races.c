/*
 * Seeded random calls from racing threads of the daemon, the client and the handle, until one side
 * is killed or the module removed. A word of the arena holds 0 or its own address, so the handle
 * notices any page that is not, or no longer, the client's. SEED picks another sequence.
 */
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/kernel/calls/rig.h"

#define ROUNDS 12
#define THREADS 3
#define PAGES 64
#define CHANNELS 4
#define READS_A_ROUND 1000

struct racer {
	void (*step)(struct racer *racer);
	unsigned short seed[3];
	long session;
};

static struct {
	long reads, wrong;
} * tally;

static long below(struct racer *racer, long limit)
{
	return nrand48(racer->seed) % limit;
}

static long some_page(struct racer *racer)
{
	return ARENA + below(racer, PAGES) * (long)PAGE;
}

static void use_channel(struct racer *racer)
{
	long channel = below(racer, CHANNELS);
	long page = map_session(racer->session, (long)SMOD_OFFSET_CHANNEL(channel), 0);

	if (page > 0) {
		poke(page, below(racer, 2), 0);
		munmap((void *)page, PAGE);
	}
	call_at(racer->session, SMOD_CALL,
		(long)DEVICE_ARGS(smod_call_args, .channel = channel, .flags = below(racer, 5),
				  .turn = below(racer, 2), .timeout_ms = 1));
}

static void call_with_noise(struct racer *racer, long fd)
{
	uint32_t args[16] = {8 * (uint32_t)below(racer, 9), SMOD_ABI_VERSION};
	long result;

	/* Not a timeout of 0, which is none. */
	for (size_t i = 2; i < 16; i++)
		args[i] = (uint32_t)(i == 5 ? 1 : below(racer, 3) ? 0 : below(racer, 3));
	result = call_at(fd, (long)SMOD_IOCTL(0xe0 + below(racer, 8)), (long)args);
	if (result > 0)
		close((int)result);
}

static void fork_and_join(struct racer *racer)
{
	long mark = map_session(racer->session, SMOD_OFFSET_MARK, 0);
	long session = call_at(racer->session, SMOD_START_SESSION,
			       (long)DEVICE_ARGS(smod_start_args, .client = 0));
	long child = SYS(fork);

	if (!child)
		_exit(join_as_client(session, mark, 0) < 0);
	waitpid((pid_t)child, NULL, 0);
	close((int)session);
	munmap((void *)mark, PAGE);
}

static void client_step(struct racer *racer)
{
	long page = some_page(racer), size = (1 + below(racer, 8)) * (long)PAGE;
	long choice = below(racer, 40);

	if (choice < 10)
		map_fresh(page, size, 0);
	else if (choice < 12)
		SYS(munmap, page, size);
	else if (choice < 16)
		protect(page, size, below(racer, 4));
	else if (choice < 22)
		SYS(madvise, page, size, choice % 2 ? MADV_DONTNEED : MADV_PAGEOUT);
	else if (choice < 32)
		poke(page, page, 0);
	else if (choice < 36)
		use_channel(racer);
	else if (choice < 39)
		call_with_noise(racer, racer->session);
	else
		fork_and_join(racer);
}

static void handle_step(struct racer *racer)
{
	long page = some_page(racer), choice = below(racer, 20), word;

	if (choice < 12) {
		word = peek(page, 0, 0);
		__atomic_add_fetch(&tally->reads, word >= 0, __ATOMIC_RELAXED);
		if (word && word != page && word != FAULTED(SIGSEGV))
			tally->wrong = word;
	} else if (choice < 17) {
		poke(page, page, 0);
	} else if (choice < 19) {
		use_channel(racer);
	} else {
		call_with_noise(racer, racer->session);
	}
}

static void daemon_step(struct racer *racer)
{
	long m_id = add_module(), image = find_image(m_id);
	long session = start_session(rig.client, rig.handle, (int)image);

	assert_true(m_id > 0 && image > 0 && session > 0);
	if (below(racer, 2))
		close((int)image);
	assert_int_equal(remove_module(m_id, SMOD_REMOVE_GENTLY), 0);
	close((int)session);
}

static void *run_racer(void *context)
{
	struct racer *racer = context;

	for (;;)
		racer->step(racer);
	return NULL;
}

static TASK(race, session, step, seed)
{
	static struct racer racers[THREADS];
	pthread_t thread;

	for (int i = 0; i < THREADS; i++) {
		racers[i] = (struct racer){(void (*)(struct racer *))step, {seed, i}, session};
		if (pthread_create(&thread, NULL, run_racer, &racers[i]))
			return -1;
	}
	return 0;
}

static void run_round(long seed)
{
	struct racer racer = {.seed = {seed}};
	long ending = below(&racer, 3);

	rig_join();
	tally->reads = 0;
	assert_int_equal(puppet_do(rig.client, race, rig.session, (long)client_step, seed), 0);
	assert_int_equal(puppet_do(rig.handle, race, rig.session, (long)handle_step, seed), 0);
	for (int steps = 0; __atomic_load_n(&tally->reads, __ATOMIC_RELAXED) < READS_A_ROUND;
	     steps++) {
		assert_true(steps < 500);
		daemon_step(&racer);
		usleep(50000);
	}
	if (ending == 2)
		assert_int_equal(remove_module(rig.m_id, 0), 0);
	else
		kill(puppet_pid(ending ? rig.handle : rig.client), SIGKILL);
	usleep(50000);
}

TEST(racing_calls_show_the_handle_no_foreign_page_and_leave_nothing)
{
	const char *given = getenv("SEED");
	long first = given ? strtol(given, NULL, 10) : 1;

	tally = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	for (long seed = first; seed < first + ROUNDS; seed++) {
		assert_int_equal(rig_set_up(NULL), 0);
		run_round(seed);
		assert_int_equal(rig_tear_down(NULL), 0);
		assert_int_equal(tally->wrong, 0);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(racing_calls_show_the_handle_no_foreign_page_and_leave_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
