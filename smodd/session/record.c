#include "smodd/session/record.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <time.h>

#include "common/cleanup.h"
#include "common/file.h"

#define BOARD ".board"
#define COUNTS ".counts"
#define LISTENER ".sock"

struct name {
	char text[RECORD_ID_SIZE + 8];
};

static struct name name_of(const struct record_files *files, const char *suffix)
{
	struct name name;

	(void)snprintf(name.text, sizeof(name.text), "%s%s", files->id, suffix);
	return name;
}

static int open_part(const struct record_files *files, const char *suffix, int flags)
{
	return openat(files->folder, name_of(files, suffix).text, flags | O_CLOEXEC, 0600);
}

/* Through the folder's descriptor, since its own path may be too long for a socket. */
static int make_socket(const struct record_files *files, struct sockaddr_un *address)
{
	*address = (struct sockaddr_un){.sun_family = AF_UNIX};
	(void)snprintf(address->sun_path, sizeof(address->sun_path), "/proc/self/fd/%d/%s",
		       files->folder, name_of(files, LISTENER).text);
	return socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

struct ruling_subject record_subject(const struct session_record *record)
{
	return (struct ruling_subject){record->uid, record->group_count, record->groups,
				       record->program, NULL};
}

static size_t functions_before(const struct session_record *record, uint32_t module)
{
	size_t count = 0;

	for (uint32_t i = 0; i < module; i++)
		count += record->modules[i].function_count;
	return count;
}

static int map_board(struct record_files *files, int board, size_t size)
{
	void *record = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, board, 0);

	if (record == MAP_FAILED)
		return -1;
	files->record = record;
	files->size = size;
	return 0;
}

/* The board comes first and goes last, so that it names whatever a crash leaves. */
static int create_parts(struct record_files *files, const struct session_record *record, int *start)
{
	AUTO_CLOSE int board = open_part(files, BOARD, O_RDWR | O_CREAT | O_EXCL);
	size_t counts = functions_before(record, record->module_count) + 1;
	struct sockaddr_un address;

	if (board < 0 || file_write_all(board, record, record_size(record)) < 0 ||
	    map_board(files, board, record_size(record)) < 0)
		return -1;
	start[START_BOARD] = open_part(files, BOARD, O_RDONLY);
	start[START_COUNTS] = open_part(files, COUNTS, O_RDWR | O_CREAT | O_EXCL);
	start[START_LISTENER] = make_socket(files, &address);
	if (start[START_BOARD] < 0 || start[START_COUNTS] < 0 || start[START_LISTENER] < 0)
		return -1;
	/* Allocated now, so that a full disk refuses the session and does not kill its handle. */
	errno = posix_fallocate(start[START_COUNTS], 0,
				(off_t)(counts * sizeof(struct call_count)));
	if (errno || bind(start[START_LISTENER], (struct sockaddr *)&address, sizeof(address)) < 0)
		return -1;
	return listen(start[START_LISTENER], SOMAXCONN);
}

int record_create(struct record_files *files, int folder, const struct session_record *record,
		  int *start, struct error *error)
{
	struct timespec now;

	clock_gettime(CLOCK_BOOTTIME, &now);
	*files = (struct record_files){.folder = folder};
	(void)snprintf(files->id, sizeof(files->id), "%d-%llx", record->group,
		       (unsigned long long)now.tv_sec * 1000000000 +
			       (unsigned long long)now.tv_nsec);
	if (!create_parts(files, record, start))
		return 0;
	error_system(error, "smodd cannot make the session's files beside its socket");
	record_remove(files);
	record_close(files);
	return -1;
}

static bool is_whole(const struct record_files *files)
{
	const struct session_record *record = files->record;

	return record && record->magic == RECORD_MAGIC && record->group > 1 &&
	       record->module_count <= PROGRAM_MODULES_MAX && record_size(record) == files->size;
}

int record_open(struct record_files *files, int folder, const char *name, struct error *error)
{
	const char *suffix = strrchr(name, '.');
	AUTO_CLOSE int board = -1;
	struct stat status;

	*files = (struct record_files){.folder = folder};
	if (!suffix || strcmp(suffix, BOARD) != 0 || suffix - name >= RECORD_ID_SIZE)
		return 0;
	memcpy(files->id, name, (size_t)(suffix - name));
	board = open_part(files, BOARD, O_RDWR);
	if (board < 0 || fstat(board, &status) < 0 ||
	    ((size_t)status.st_size >= sizeof(*files->record) &&
	     map_board(files, board, (size_t)status.st_size) < 0))
		return error_system(error, "cannot open the running session %s", name);
	if (is_whole(files))
		return 1;
	record_remove(files);
	record_close(files);
	return 0;
}

int record_connect(const struct record_files *files)
{
	struct sockaddr_un address;
	AUTO_CLOSE int link = make_socket(files, &address);
	const int on = 1;

	if (link >= 0 && !setsockopt(link, SOL_SOCKET, SO_PASSCRED, &on, sizeof(on)) &&
	    !connect(link, (struct sockaddr *)&address, sizeof(address)))
		return take_fd(&link);
	if (errno == ENOENT)
		errno = ECONNREFUSED;
	return -1;
}

int record_grow(const struct record_files *files, const struct admission *module)
{
	AUTO_CLOSE int file = open_part(files, COUNTS, O_RDWR);
	size_t counts = functions_before(files->record, files->record->module_count) +
			module->function_count;

	if (file < 0)
		return -1;
	errno = posix_fallocate(file, 0, (off_t)((counts + 1) * sizeof(struct call_count)));
	return errno ? -1 : 0;
}

/* Read and not mapped, since the handle writes the file and could shorten it. */
void record_add_counts(const struct record_files *files, uint32_t module, struct call_count *counts)
{
	AUTO_CLOSE int file = open_part(files, COUNTS, O_RDONLY);
	size_t first = functions_before(files->record, module);
	size_t total = files->record->modules[module].function_count;
	struct call_count chunk[1024];

	for (size_t done = 0; file >= 0 && done < total;) {
		size_t wanted = lesser(total - done, COUNT_OF(chunk)) * sizeof(chunk[0]);

		if (pread(file, chunk, wanted, (off_t)((first + done) * sizeof(chunk[0]))) !=
		    (ssize_t)wanted)
			return;
		for (size_t i = 0; i < wanted / sizeof(chunk[0]); i++, done++) {
			counts[done].permitted += chunk[i].permitted;
			counts[done].denied += chunk[i].denied;
		}
	}
}

void record_remove(const struct record_files *files)
{
	unlinkat(files->folder, name_of(files, LISTENER).text, 0);
	unlinkat(files->folder, name_of(files, COUNTS).text, 0);
	unlinkat(files->folder, name_of(files, BOARD).text, 0);
}

void record_close(struct record_files *files)
{
	if (files->record)
		munmap(files->record, files->size);
	files->record = NULL;
}
