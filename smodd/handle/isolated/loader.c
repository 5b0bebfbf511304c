#include "smodd/handle/isolated/loader.h"

#include <elf.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "smodd/handle/isolated/threads.h"
#include "smodd/handle/libraries.h"

#define INTERPRETER "ld-linux-x86-64.so.2"
#define FOLDER "/secmodule"
#define SEGMENTS_MAX 16

/* The dynamic linker has one file open at a time. */
#define ITS_DESCRIPTOR 3

static const struct isolated_image *image;
static int image_descriptor;

static struct {
	int real;
	uint64_t start, size, position;
} opened;

/* What the linker said last, which is why it gave up. */
static char complaint[256];

static const struct isolated_file *file_at(uint32_t index)
{
	return (const struct isolated_file *)((const uint8_t *)image + image->files.offset) + index;
}

static const char *name_of(const struct isolated_file *file)
{
	return (const char *)module_first()->bytes + file->name;
}

static long open_file(const char *path)
{
	const char *name = path + strlen(path);

	while (name > path && name[-1] != '/')
		name--;
	opened.position = opened.start = 0;
	opened.real = libraries_file(name);
	if (opened.real >= 0) {
		opened.size = (uint64_t)SYS(lseek, opened.real, 0, SEEK_END);
		return ITS_DESCRIPTOR;
	}
	for (uint32_t i = 0; i < image->files.count; i++) {
		const struct isolated_file *file = file_at(i);

		if (strlen(name) != strlen(name_of(file)) ||
		    memcmp(name, name_of(file), strlen(name)) != 0)
			continue;
		opened.real = image_descriptor;
		opened.start = file->bytes.offset;
		opened.size = file->bytes.count;
		return ITS_DESCRIPTOR;
	}
	return -ENOENT;
}

/* smod.ko's images can only be mapped. */
static long read_file(void *to, uint64_t size, uint64_t at)
{
	size = at < opened.size ? lesser(size, opened.size - at) : 0;
	if (opened.real != image_descriptor)
		return SYS(pread64, opened.real, to, size, at);
	memcpy(to, (const uint8_t *)image + opened.start + at, size);
	return (long)size;
}

static long describe_file(struct stat *status)
{
	*status = (struct stat){.st_dev = (dev_t)opened.real + 1,
				.st_ino = opened.start + 1,
				.st_mode = S_IFREG | 0555,
				.st_size = (off_t)opened.size};
	return 0;
}

static long note_complaint(const struct iovec *parts, long count)
{
	size_t used = 0;

	for (long i = 0; i < count; i++) {
		size_t size = lesser(parts[i].iov_len, sizeof(complaint) - 1 - used);

		memcpy(complaint + used, parts[i].iov_base, size);
		used += size;
	}
	complaint[used - (used && complaint[used - 1] == '\n')] = '\0';
	return -EIO;
}

bool loader_syscall(const struct gate_call *call, long *result)
{
	const long *a = call->argument;
	bool on_file = a[0] == ITS_DESCRIPTOR;

	if (call->number == SYS_openat)
		*result = open_file((const char *)a[1]);
	else if (call->number == SYS_read && on_file)
		opened.position += *result = read_file((void *)a[1], a[2], opened.position);
	else if (call->number == SYS_pread64 && on_file)
		*result = read_file((void *)a[1], a[2], a[3]);
	else if ((call->number == SYS_fstat || call->number == SYS_newfstatat) && on_file)
		*result = describe_file((struct stat *)a[call->number == SYS_fstat ? 1 : 2]);
	else if (call->number == SYS_close && on_file)
		*result = 0;
	else if (call->number == SYS_mmap && a[4] == ITS_DESCRIPTOR)
		*result = SYS(mmap, a[0], a[1], a[2], a[3], opened.real, opened.start + a[5]);
	else if (call->number == SYS_writev && a[0] == STDERR_FILENO)
		*result = note_complaint((const struct iovec *)a[1], a[2]);
	else if (call->number == SYS_exit_group)
		isolated_die("it does not start on this host: %s", complaint);
	else
		return false;
	return true;
}

/* Returns its base, and its header. */
static uint64_t map_interpreter(Elf64_Ehdr *header)
{
	Elf64_Phdr segments[SEGMENTS_MAX] = {0};
	int file = libraries_file(INTERPRETER);
	uint64_t end = 0;
	long base;

	if (SYS(pread64, file, header, sizeof(*header), 0) != sizeof(*header) ||
	    header->e_phnum > SEGMENTS_MAX ||
	    SYS(pread64, file, segments, header->e_phnum * sizeof(*segments), header->e_phoff) < 0)
		return 0;
	for (size_t i = 0; i < SEGMENTS_MAX; i++)
		end = greater(end, segments[i].p_vaddr + segments[i].p_memsz);
	base = SYS(mmap, 0, end, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	for (size_t i = 0; base > 0 && i < SEGMENTS_MAX; i++) {
		const Elf64_Phdr *segment = &segments[i];
		uint64_t start = (uint64_t)base + segment->p_vaddr;

		if (segment->p_type != PT_LOAD)
			continue;
		if (segment->p_flags & PF_W)
			SYS(pread64, file, start, segment->p_filesz, segment->p_offset);
		else if (SYS(mmap, page_down(start), start % PAGE + segment->p_filesz,
			     PROT_READ | (segment->p_flags & PF_X ? PROT_EXEC : 0),
			     MAP_PRIVATE | MAP_FIXED, file, page_down(segment->p_offset)) < 0)
			return 0;
	}
	return base > 0 ? (uint64_t)base : 0;
}

struct start {
	_Alignas(16) uint64_t count;
	const char *arguments[6], *environment[1];
	uint64_t auxiliary[12][2];
	uint8_t seed[16];
	char program[sizeof(FOLDER) + 64];
};

noreturn void loader_start(const struct isolated_image *given, int image_file,
			   void (*started)(const struct isolated_library *library))
{
	long stack = SYS(mmap, 0, THREAD_STACK_SIZE, PROT_READ | PROT_WRITE,
			 MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
	struct start *start = (struct start *)(stack + THREAD_STACK_SIZE) - 1;
	uint64_t *r = worker_self()->gate.registers.r;
	Elf64_Ehdr header = {0};
	uint64_t base = map_interpreter(&header);

	image = given;
	image_descriptor = image_file;
	if (stack < 0 || !base)
		isolated_die("the handle cannot load the system's " INTERPRETER);
	*start = (struct start){
		.count = 5,
		.arguments = {INTERPRETER, "--inhibit-cache", "--library-path", FOLDER,
			      start->program},
		.auxiliary = {{AT_PHDR, base + header.e_phoff},
			      {AT_PHENT, sizeof(Elf64_Phdr)},
			      {AT_PHNUM, header.e_phnum},
			      {AT_PAGESZ, PAGE},
			      {AT_ENTRY, base + header.e_entry},
			      {AT_RANDOM, (uint64_t)start->seed},
			      {AT_SYSINFO_EHDR, confine_vdso()},
			      /* The C library then reads no file to tune itself. */
			      {AT_SECURE, true},
			      {ISOLATED_AT_HOST, (uint64_t)started}},
	};
	bare_format(start->program, sizeof(start->program), FOLDER "/%s", name_of(file_at(0)));
	if (SYS(getrandom, start->seed, sizeof(start->seed), 0) != sizeof(start->seed))
		bare_exit(HANDLE_CANNOT_START);
	r[REG_RSP] = (uint64_t)start;
	r[REG_RIP] = base + header.e_entry;
	gate_leave();
}

void loader_finish(void)
{
	SYS(close, image_descriptor);
	libraries_map(&(struct smod_layout){0});
}
