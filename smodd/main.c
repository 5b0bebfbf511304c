/* smodd: its command line, and the state of its process. */
#include <fcntl.h>
#include <getopt.h>
#include <grp.h>
#include <libgen.h>
#include <pwd.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#include "certs/secret.h"
#include "common/client.h"
#include "common/format.h"
#include "common/log.h"
#include "kernel/backend.h"
#include "registry/name.h"
#include "smodd/daemon.h"

#define EXIT_MISUSE 2
#define DEFAULT_STATE_DIR "/var/lib/smod"
#define DEFAULT_HANDLE_USER "_smod"

/* Debian reserves these ids and gives them to no account. */
#define SPARE_ID_FIRST 65533
#define SPARE_ID_LAST 65000

static const char help[] =
	"usage: smodd [OPTION]...\n"
	"\n"
	"Keeps the registry of modules and starts their handles. It stays in the foreground.\n"
	"Run by a user other than root, it serves that user only.\n"
	"\n"
	"  --state-dir DIR       the registry and the host key (" DEFAULT_STATE_DIR ")\n"
	"  --socket PATH         where to listen ($SMOD_SOCKET, else " VARLINK_DEFAULT_SOCKET ")\n"
	"  --stub-dir DIR        for shared objects' stubs (" NAME_STUB_DIR
	", or beside another socket)\n"
	"  --backend NAME        auto, kernel or user (auto)\n"
	"  --handle-user NAME    whom handles run as (" DEFAULT_HANDLE_USER ", else an unused id)\n"
	"  --host-key URI        a file, a pkcs11: URI or a TPM key (DIR/host.key)\n"
	"  --admin-group GROUP   its members may change the registry, as root may\n"
	"  --audit-limit N       how many changes the audit keeps, and how many other events\n"
	"  --help                print this\n"
	"  --version             print the release\n";

enum option_index {
	STATE_DIR,
	SOCKET,
	STUB_DIR,
	BACKEND,
	HANDLE_USER,
	HOST_KEY,
	ADMIN_GROUP,
	AUDIT_LIMIT,
	HELP,
	VERSION,
	OPTION_COUNT,
};

static const struct option options[OPTION_COUNT + 1] = {
	[STATE_DIR] = {"state-dir", required_argument, NULL, 0},
	[SOCKET] = {"socket", required_argument, NULL, 0},
	[STUB_DIR] = {"stub-dir", required_argument, NULL, 0},
	[BACKEND] = {"backend", required_argument, NULL, 0},
	[HANDLE_USER] = {"handle-user", required_argument, NULL, 0},
	[HOST_KEY] = {"host-key", required_argument, NULL, 0},
	[ADMIN_GROUP] = {"admin-group", required_argument, NULL, 0},
	[AUDIT_LIMIT] = {"audit-limit", required_argument, NULL, 0},
	[HELP] = {"help", no_argument, NULL, 0},
	[VERSION] = {"version", no_argument, NULL, 0},
};

static int read_options(int argc, char **argv, const char **values, struct error *error)
{
	int index = 0;
	int found;

	while ((found = getopt_long(argc, argv, ":", options, &index)) != -1) {
		if (found == ':' || (found == 0 && optarg && !*optarg))
			return error_set(error, ERROR_INVALID, "%s%s needs a value",
					 found ? "" : "--",
					 found ? argv[optind - 1] : options[index].name);
		if (found != 0)
			return error_set(error, ERROR_INVALID, "there is no option %s",
					 argv[optind - 1]);
		values[index] = optarg ? optarg : "";
	}
	if (optind < argc)
		return error_set(error, ERROR_INVALID, "\"%s\" is not an option", argv[optind]);
	return 0;
}

static int choose_spare_id(struct settings *settings, struct error *error)
{
	for (id_t id = SPARE_ID_FIRST; id >= SPARE_ID_LAST; id--) {
		if (!getpwuid(id) && !getgrgid(id)) {
			settings->handle_uid = id;
			settings->handle_gid = id;
			return 0;
		}
	}
	return error_set(error, ERROR_NOT_FOUND,
			 "no user id is free for handles; add the user " DEFAULT_HANDLE_USER);
}

static int choose_handle_user(const char *name, struct settings *settings, struct error *error)
{
	const struct passwd *account = getpwnam(name ? name : DEFAULT_HANDLE_USER);
	uint64_t id = geteuid();

	if (!name && !account && id == 0)
		return choose_spare_id(settings, error);
	if (name && !account && !parse_number(name, UINT32_MAX - 1, &id))
		return error_set(error, ERROR_NOT_FOUND,
				 "there is no user \"%s\"; add it, or leave out --handle-user",
				 name);
	if (name && !account)
		account = getpwuid((uid_t)id);
	settings->handle_uid = account ? account->pw_uid : (uid_t)id;
	settings->handle_gid = account ? account->pw_gid : (gid_t)id;

	if (geteuid() != 0) {
		if (name && settings->handle_uid != geteuid())
			return error_set(
				error, ERROR_DENIED,
				"only root can run handles as another user; leave out --handle-user");
		settings->handle_uid = geteuid();
		settings->handle_gid = getegid();
	} else if (settings->handle_uid == 0 || settings->handle_gid == 0) {
		return error_set(
			error, ERROR_DENIED,
			"handles must not run as root or in its group; choose another --handle-user");
	}
	return 0;
}

static int choose_admin_group(const char *name, struct settings *settings, struct error *error)
{
	const struct group *group = name ? getgrnam(name) : NULL;
	uint64_t id = group ? group->gr_gid : NO_ADMIN_GROUP;

	if (name && !group && !parse_number(name, UINT32_MAX - 1, &id))
		return error_set(error, ERROR_NOT_FOUND,
				 "there is no group \"%s\"; add it, or leave out --admin-group",
				 name);
	settings->admin_gid = (gid_t)id;
	return 0;
}

static int make_settings(const char **values, struct settings *settings, struct error *error)
{
	uint64_t limit = LIMIT_AUDIT_RECORDS;

	if (values[AUDIT_LIMIT] &&
	    (!parse_number(values[AUDIT_LIMIT], INT32_MAX, &limit) || !limit))
		return error_set(error, ERROR_INVALID, "--audit-limit needs a number from 1 to %d",
				 INT32_MAX);
	*settings = (struct settings){
		.host = {.state_dir = values[STATE_DIR], .key_uri = values[HOST_KEY]},
		.socket_path = values[SOCKET],
		.stub_dir = values[STUB_DIR],
		.audit_limit = (int64_t)limit};
	if (choose_handle_user(values[HANDLE_USER], settings, error) < 0 ||
	    choose_admin_group(values[ADMIN_GROUP], settings, error) < 0)
		return -1;
	return backend_choose(values[BACKEND], settings->handle_uid, error);
}

/* Otherwise the registry could become standard error. */
static void fill_standard_files(void)
{
	int fd;

	do {
		fd = open("/dev/null", O_RDWR);
	} while (fd >= 0 && fd <= STDERR_FILENO);
	close_and_clear(&fd);
}

static int prepare_process(struct error *error)
{
	struct rlimit files;

	/* Keys and plaintext must not reach a core file. */
	if (prctl(PR_SET_DUMPABLE, 0) < 0)
		return error_system(error, "cannot turn off core dumps");
	if (!secret_init())
		log_warning("cannot lock memory, so keys may be swapped out; raise RLIMIT_MEMLOCK");
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
		files.rlim_cur = files.rlim_max;
		setrlimit(RLIMIT_NOFILE, &files);
	}
	return 0;
}

static int run(const struct settings *settings, struct error *error)
{
	struct sockaddr_un address;
	struct daemon *daemon;
	int result;

	/*
	 * The socket's folder first: if it lies in the state folder, users must get through both.
	 */
	if (prepare_process(error) < 0 ||
	    varlink_address(settings->socket_path, &address, error) < 0 ||
	    file_make_folder(dirname(address.sun_path), 0755, error) < 0)
		return -1;
	daemon = daemon_open(settings, error);
	if (!daemon && error->kind == ERROR_DAMAGED) {
		error_drop_mend(error);
		return error_set(
			error, ERROR_DAMAGED,
			"%s; move registry.db* away but keep the host key, start smodd, and run \"repotool restore\"",
			error->text);
	}
	if (!daemon)
		return -1;
	result = daemon_serve(daemon, error);
	daemon_close(daemon);
	return result;
}

int main(int argc, char **argv)
{
	const char *values[OPTION_COUNT] = {[STATE_DIR] = DEFAULT_STATE_DIR,
					    [SOCKET] = client_socket_path(),
					    [BACKEND] = "auto"};
	struct settings settings = {.socket_path = ""};
	struct error error;
	int result = read_options(argc, argv, values, &error);

	if (result == 0 && (values[HELP] || values[VERSION])) {
		fputs(values[HELP] ? help : "smodd (SecModule) " SMOD_VERSION "\n", stdout);
		return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
	}
	fill_standard_files();
	if (result == 0)
		result = make_settings(values, &settings, &error);
	if (result < 0 && error.kind == ERROR_INVALID) {
		log_error("%s; see smodd --help", error.text);
		return EXIT_MISUSE;
	}
	if (result < 0 || run(&settings, &error) < 0) {
		log_error("%s", error.text);
		return EXIT_FAILURE;
	}
	log_info("stopped");
	return EXIT_SUCCESS;
}
