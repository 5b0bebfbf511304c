#include "tests/kernel/calls/rig.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "certs/cipher.h"
#include "certs/secret.h"

#define PATIENCE_MS 60000
#define COUNTERS "/sys/class/misc/" SMOD_DEVICE_NAME "/"

struct puppet {
	pid_t pid;
	bool dead;
	sem_t asked, answered;
	puppet_task *task;
	long arguments[3], result;
	uint8_t parcel[2 * PAGE];
};

struct rig rig;
static __thread sigjmp_buf escape;

static long outcome(long result)
{
	return result < 0 ? -errno : result;
}

/* --- Puppets */

static void on_fault(int signal)
{
	siglongjmp(escape, signal); /* NOLINT(bugprone-signal-handler,cert-sig30-c) */
}

static noreturn void obey(struct puppet *puppet, uid_t uid)
{
	const struct sigaction action = {.sa_handler = on_fault};

	if (SYS(setresuid, uid, uid, uid) < 0 || prctl(PR_SET_PDEATHSIG, SIGKILL) < 0 ||
	    sigaction(SIGSEGV, &action, NULL) < 0 || sigaction(SIGBUS, &action, NULL) < 0)
		_exit(1);
	for (;;) {
		const long *argument = puppet->arguments;

		if (sem_wait(&puppet->asked) < 0)
			continue;
		puppet->result = puppet->task(argument[0], argument[1], argument[2]);
		sem_post(&puppet->answered);
	}
}

static struct puppet *puppet_new(uid_t uid)
{
	struct puppet *puppet = mmap(NULL, sizeof(*puppet), PROT_READ | PROT_WRITE,
				     MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	long pid;

	assert_ptr_not_equal(puppet, MAP_FAILED);
	sem_init(&puppet->asked, true, 0);
	sem_init(&puppet->answered, true, 0);
	pid = SYS(clone, CLONE_FILES | SIGCHLD, 0, 0, 0, 0);
	assert_true(pid >= 0);
	if (!pid)
		obey(puppet, uid);
	puppet->pid = (pid_t)pid;
	return puppet;
}

static void puppet_free(struct puppet *puppet)
{
	if (!puppet->dead) {
		kill(puppet->pid, SIGKILL);
		waitpid(puppet->pid, NULL, 0);
	}
	munmap(puppet, sizeof(*puppet));
}

pid_t puppet_pid(const struct puppet *puppet)
{
	return puppet->pid;
}

void puppet_begin(struct puppet *puppet, puppet_task *task, long first, long second, long third)
{
	puppet->task = task;
	memcpy(puppet->arguments, (long[]){first, second, third}, sizeof(puppet->arguments));
	sem_post(&puppet->asked);
}

long puppet_finish(struct puppet *puppet)
{
	for (int waited = 0; waited < PATIENCE_MS; waited++) {
		if (sem_trywait(&puppet->answered) == 0)
			return puppet->result;
		if (puppet->dead || waitpid(puppet->pid, NULL, WNOHANG) == puppet->pid) {
			puppet->dead = true;
			return DIED;
		}
		usleep(1000);
	}
	fail_msg("a puppet is stuck");
	return DIED;
}

long puppet_do(struct puppet *puppet, puppet_task *task, long first, long second, long third)
{
	puppet_begin(puppet, task, first, second, third);
	return puppet_finish(puppet);
}

/* --- Tasks */

TASK(call_at, fd, number, address)
{
	return outcome(ioctl((int)fd, (unsigned long)number, address));
}

TASK(join_as_client, session, mark, none)
{
	return call_at(session, SMOD_HANDLE_INFO,
		       (long)DEVICE_ARGS(smod_handle_info_args, .mark = mark));
}

TASK(join_as_handle, session, mark, none)
{
	const long end = ARENA + ARENA_SIZE;

	return call_at(session, SMOD_SESSION_INFO,
		       (long)DEVICE_ARGS(smod_session_info_args, .mark = mark, .start = ARENA,
					 .own_start = end, .own_end = end, .end = end));
}

TASK(map_session, session, offset, none)
{
	return SYS(mmap, 0, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, session, offset);
}

TASK(map_fresh, address, size, none)
{
	return SYS(mmap, address, size, PROT_READ | PROT_WRITE,
		   MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
}

TASK(system_call, number, first, second)
{
	return bare_syscall(number, first, second, 0, 0, 0, 0);
}

TASK(protect, address, size, protection)
{
	return SYS(mprotect, address, size, protection);
}

TASK(peek, address, none, nothing)
{
	int signal = sigsetjmp(escape, true);

	return signal ? FAULTED(signal) : *(volatile long *)address;
}

TASK(poke, address, value, none)
{
	int signal = sigsetjmp(escape, true);

	if (signal)
		return FAULTED(signal);
	*(volatile long *)address = value;
	return 0;
}

TASK(jump, address, none, nothing)
{
	int signal = sigsetjmp(escape, true);

	if (signal)
		return FAULTED(signal);
	((void (*)(void))address)();
	return 0;
}

/* --- The daemon's calls */

long call_as(struct puppet *puppet, int fd, unsigned long number, const void *args, size_t size)
{
	if (!puppet)
		return call_at(fd, (long)number, (long)args);
	if (size)
		args = memcpy(puppet->parcel, args, size);
	return puppet_do(puppet, call_at, fd, (long)number, (long)args);
}

struct smod_add_args good_add_args(void)
{
	return *DEVICE_ARGS(smod_add_args, .key = (long)rig.key, .digest = (long)rig.digest,
			    .ciphertext = (long)rig.ciphertext,
			    .ciphertext_size = sizeof(rig.ciphertext));
}

long add_module(void)
{
	struct smod_add_args args = good_add_args();

	return call_at(rig.device, SMOD_ADD, (long)&args);
}

long remove_module(long m_id, long flags)
{
	return call_at(rig.device, SMOD_REMOVE,
		       (long)DEVICE_ARGS(smod_remove_args, .m_id = m_id, .flags = flags));
}

long find_image(long m_id)
{
	return call_at(rig.device, SMOD_FIND,
		       (long)DEVICE_ARGS(smod_find_args, .m_id = m_id, .handle_uid = HANDLE_UID));
}

long start_session(const struct puppet *client, const struct puppet *handle, int image)
{
	return call_at(rig.device, SMOD_START_SESSION,
		       (long)DEVICE_ARGS(smod_start_args, .client = client->pid,
					 .handle = handle->pid, .images = (long)&image,
					 .image_count = 1));
}

/* --- Set-up */

long read_number(const char *path)
{
	char text[32] = "";
	int fd = open(path, O_RDONLY);

	assert_true(read(fd, text, sizeof(text) - 1) > 0);
	close(fd);
	return strtol(text, NULL, 10);
}

void write_number(const char *path, long number)
{
	int fd = open(path, O_WRONLY);

	assert_true(dprintf(fd, "%ld", number) > 0);
	close(fd);
}

static void encrypt_code(void)
{
	const struct cipher cipher = {rig.key, rig.digest, sizeof(rig.digest)};
	struct error error;

	assert_int_equal(secret_random(rig.key, sizeof(rig.key), &error), 0);
	assert_int_equal(secret_random(rig.code, sizeof(rig.code), &error), 0);
	assert_int_equal(cipher_encrypt(&cipher, rig.code, CODE_SIZE, rig.ciphertext, &error), 0);
}

int rig_set_up(void **state __attribute__((unused)))
{
	encrypt_code();
	rig.device = open("/dev/" SMOD_DEVICE_NAME, O_RDWR);
	rig.client = puppet_new(CLIENT_UID);
	rig.handle = puppet_new(HANDLE_UID);
	rig.stranger = puppet_new(CLIENT_UID);
	/* Once it answers, it has given up root. */
	assert_int_equal(puppet_do(rig.client, system_call, SYS_getuid, 0, 0), CLIENT_UID);
	rig.m_id = (int)add_module();
	rig.image = (int)find_image(rig.m_id);
	rig.session = (int)start_session(rig.client, rig.handle, rig.image);
	return rig.session < 0;
}

int rig_tear_down(void **state __attribute__((unused)))
{
	puppet_free(rig.client);
	puppet_free(rig.handle);
	puppet_free(rig.stranger);
	close_range((unsigned)rig.device, ~0U, 0);
	for (int waited = 0; waited < PATIENCE_MS; waited += 10) {
		if (!read_number(COUNTERS "keys") && !read_number(COUNTERS "plaintexts") &&
		    !read_number(COUNTERS "sessions"))
			return 0;
		usleep(10000);
	}
	return -1;
}

void rig_join(void)
{
	assert_int_equal(puppet_do(rig.client, join_as_client, rig.session, 0, 0), 0);
	assert_int_equal(puppet_do(rig.handle, join_as_handle, rig.session, 0, 0), 0);
}
