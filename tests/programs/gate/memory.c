/* Both sides see one address space, however it changes. */
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/shm.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "scenario.h"

#define PAGE 4096L
#define BOTH (PROT_READ | PROT_WRITE)

static sigjmp_buf recovery;

static void recover(int signal)
{
	siglongjmp(recovery, signal);
}

/* The signal that the library gets for touching a byte, or 0. */
static int fault_at(char *byte, int writing)
{
	int caught = sigsetjmp(recovery, 1);

	sigaction(SIGSEGV, &(struct sigaction){.sa_handler = recover}, NULL);
	sigaction(SIGBUS, &(struct sigaction){.sa_handler = recover}, NULL);
	if (!caught && writing)
		probe_fill(byte, 1, 1);
	else if (!caught)
		probe_sum(byte, 1);
	return caught;
}

static char *map(size_t size, int protection, int flags, int file)
{
	char *memory =
		mmap(NULL, size, protection, flags | (file < 0 ? MAP_ANONYMOUS : 0), file, 0);

	CHECK(memory != MAP_FAILED);
	return memory;
}

static int file_of_ones(long pages)
{
	char name[] = "scratch/XXXXXX", page[PAGE];
	int file = mkstemp(name);

	memset(page, 1, sizeof(page));
	while (pages--)
		CHECK(write(file, page, PAGE) == PAGE);
	return file;
}

static void file_mappings(void)
{
	int file = file_of_ones(2);
	char *shared = map(3 * PAGE, BOTH, MAP_SHARED, file);
	char *own = map(2 * PAGE, BOTH, MAP_PRIVATE, file);
	char *view = map(2 * PAGE, PROT_READ, MAP_PRIVATE, file), byte = 0;

	probe_fill(own, PAGE, 3);
	probe_fill(shared, PAGE, 2);
	CHECK(pread(file, &byte, 1, 5) == 1 && byte == 2 && own[5] == 3);
	CHECK(pwrite(file, "\7", 1, PAGE) == 1 && probe_sum(shared + PAGE, 2) == 8);
	CHECK(probe_sum(view, 2 * PAGE) == 3 * PAGE + 6 && fault_at(view, 1) == SIGSEGV);
	CHECK(fault_at(shared + 2 * PAGE, 0) == SIGBUS);
	CHECK(!mprotect(view, PAGE, BOTH) && !fault_at(view, 1) && view[0] == 1 && shared[0] == 2);
	CHECK(!ftruncate(file, 300 * PAGE));
	shared = mremap(shared, 3 * PAGE, 300 * PAGE, MREMAP_MAYMOVE);
	probe_fill(shared + 299 * PAGE, 1, 9);
	CHECK(pread(file, &byte, 1, 299 * PAGE) == 1 && byte == 9);
}

static void protection(void)
{
	char *memory = map(3 * PAGE, BOTH, MAP_PRIVATE, -1);

	probe_fill(memory, 3 * PAGE, 1);
	CHECK(!mprotect(memory + PAGE, PAGE, PROT_READ));
	CHECK(!fault_at(memory + PAGE, 0) && fault_at(memory + PAGE, 1) == SIGSEGV);
	CHECK(!mprotect(memory + PAGE, PAGE, PROT_NONE) && fault_at(memory + PAGE, 0) == SIGSEGV);
	CHECK(!mprotect(memory, 3 * PAGE, BOTH) && probe_sum(memory, 3 * PAGE) == 3 * PAGE);
	CHECK(!munmap(memory + PAGE, PAGE) && fault_at(memory + PAGE, 0) == SIGSEGV);
	CHECK(mmap(memory, 2 * PAGE, BOTH, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) ==
	      memory);
	CHECK(probe_sum(memory, 3 * PAGE) == PAGE);
	CHECK(fault_at((char *)"constant", 1) == SIGSEGV);
}

static void advice(void)
{
	char *memory = map(3 * PAGE, BOTH, MAP_PRIVATE, -1);
	int status;

	probe_fill(memory, 3 * PAGE, 1);
	CHECK(!madvise(memory, PAGE, MADV_DONTNEED) && probe_sum(memory, 2 * PAGE) == PAGE);
	CHECK(!madvise(memory + PAGE, PAGE, MADV_WIPEONFORK));
	CHECK(!madvise(memory + 2 * PAGE, PAGE, MADV_DONTFORK));
	if (!fork())
		_exit(probe_sum(memory + PAGE, PAGE) || fault_at(memory + 2 * PAGE, 0) != SIGSEGV);
	CHECK(wait(&status) > 0 && status == 0 && probe_sum(memory, 3 * PAGE) == 2 * PAGE);
}

static void remapping(void)
{
	char *memory = map(4 * PAGE, BOTH, MAP_PRIVATE, -1), *moved, *grown = NULL;

	probe_fill(memory, 4 * PAGE, 1);
	CHECK(mremap(memory, 2 * PAGE, 3 * PAGE, 0) == MAP_FAILED && errno == ENOMEM);
	moved = mremap(memory, 2 * PAGE, 900 * PAGE, MREMAP_MAYMOVE);
	CHECK(moved != MAP_FAILED && probe_sum(moved, 900 * PAGE) == 2 * PAGE);
	CHECK(fault_at(memory, 0) == SIGSEGV);
	CHECK(mremap(moved, 900 * PAGE, PAGE, 0) == moved && fault_at(moved + PAGE, 0) == SIGSEGV);
	CHECK(mremap(moved, PAGE, 2 * PAGE, 0) == moved && probe_sum(moved, 2 * PAGE) == PAGE);
	CHECK(mremap(moved, PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, memory) == memory);
	CHECK(probe_sum(memory, PAGE) == PAGE);
	for (size_t size = 1 << 16; size <= 1 << 24; size *= 2) {
		CHECK((grown = realloc(grown, size)));
		CHECK(size == 1 << 16 || probe_sum(grown, size / 2) == (long)size / 2);
		probe_fill(grown, size, 1);
	}
	free(grown);
}

static void program_break(void)
{
	char *start = sbrk(0);

	start += -(long)start & (PAGE - 1);
	CHECK(!brk(start + 50 * PAGE));
	probe_fill(start, 50 * PAGE, 1);
	CHECK(!brk(start + PAGE) && fault_at(start + PAGE, 0) == SIGSEGV);
	CHECK(!brk(start + 3 * PAGE) && probe_sum(start, 3 * PAGE) == PAGE);
}

static void shared_with_a_child(void)
{
	char *memory = map(PAGE, BOTH, MAP_SHARED, -1);

	if (!fork()) {
		probe_fill(memory, PAGE, 2);
		_exit(0);
	}
	CHECK(wait(NULL) > 0 && probe_sum(memory, PAGE) == 2 * PAGE && memory[9] == 2);
}

static void system_v_memory(void)
{
	int id = shmget(IPC_PRIVATE, 3 * PAGE, 0600);
	char *one = shmat(id, NULL, 0), *other = shmat(id, NULL, SHM_RDONLY);

	CHECK(id >= 0 && !shmctl(id, IPC_RMID, NULL));
	probe_fill(one, 3 * PAGE, 2);
	one[0] = 3;
	CHECK(probe_sum(other, 3 * PAGE) == 6 * PAGE + 1 && fault_at(other, 1) == SIGSEGV);
	CHECK(!shmdt(one) && fault_at(one + 2 * PAGE, 0) == SIGSEGV && other[PAGE] == 2);
}

static void foreign_segment(void)
{
	const char *id = getenv("SEGMENT");

	CHECK(id && !probe_sum(shmat((int)strtol(id, NULL, 10), NULL, SHM_RDONLY), PAGE));
}

static void raw_mapping(void)
{
	char *through_libc =
		(char *)syscall(SYS_mmap, 0, PAGE, BOTH, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	register long r10 __asm__("r10") = MAP_PRIVATE | MAP_ANONYMOUS;
	register long r8 __asm__("r8") = -1;
	register long r9 __asm__("r9") = 0;
	char *by_hand = (char *)SYS_mmap;

	__asm__ volatile("syscall"
			 : "+a"(by_hand)
			 : "D"(0L), "S"(PAGE), "d"((long)BOTH), "r"(r10), "r"(r8), "r"(r9)
			 : "rcx", "r11", "memory");
	through_libc[1] = by_hand[1] = 4;
	probe_fill(through_libc, 1, 1);
	probe_fill(by_hand, 1, 2);
	CHECK(probe_sum(by_hand, PAGE) == 6 && by_hand[0] == 2 && through_libc[0] == 1);
}

static void deep_recursion(void)
{
	struct rlimit limit;

	CHECK(probe_recurse(6000) == 6000);
	CHECK(!getrlimit(RLIMIT_STACK, &limit));
	limit.rlim_cur = 64 << 20;
	CHECK(!setrlimit(RLIMIT_STACK, &limit) && probe_recurse(50000) == 50000);
}

static void gigabytes(void)
{
	const size_t size = 5UL << 30;
	char *memory = malloc(size);
	long sum = 0;

	CHECK(memory);
	for (size_t at = 0; at < size; at += 16 << 20)
		probe_fill(memory + at, 100, 1);
	for (size_t at = 0; at < size; at += 16 << 20)
		sum += memory[at + 99];
	CHECK(sum == 320);
	free(memory);
}

/* Twice, so that the second copy lands where the handle knew the first. */
static void loaded_code(void)
{
	for (int round = 0; round < 2; round++) {
		void *plugin = dlopen("./plugin.so", RTLD_NOW);
		long (*run)(long (*)(const void *, size_t), void (*)(void *, size_t, int));

		CHECK(plugin && (*(void **)&run = dlsym(plugin, "plugin_run")));
		CHECK(run(probe_sum, probe_fill) == 294 + 6 + 20000);
		CHECK(probe_call((probe_callback *)dlsym(plugin, "plugin_square"), 7) == 50);
		CHECK(!dlclose(plugin));
	}
}

const struct scenario scenarios[] = {
	SCENARIO(file_mappings),
	SCENARIO(protection),
	SCENARIO(advice),
	SCENARIO(remapping),
	SCENARIO(program_break),
	SCENARIO(shared_with_a_child),
	SCENARIO(system_v_memory),
	SCENARIO(foreign_segment),
	SCENARIO(raw_mapping),
	SCENARIO(deep_recursion),
	SCENARIO(gigabytes),
	SCENARIO(loaded_code),
	{0},
};
