/* The verbs that put a stub in the place of a plain shared library, and the library back. */
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "common/file.h"
#include "common/install.h"
#include "common/library-path.h"
#include "common/shared-object.h"
#include "registry/name.h"
#include "repotool/command.h"
#include "repotool/output.h"
#include "repotool/plain-copy.h"

/* A folder, since ldconfig would link the soname to a copy that lay beside the stub. */
#define KEEPING_FOLDER ".smod-plain"

/* What an administrator needs to log in, run the daemon, and undo a mistake. */
static const char *const own_programs[] = {"sbin/smodd", "bin/repotool", "bin/sgcc", "bin/smod-run",
					   (INSTALL_PRIVATE_DIR "/repotool")};
static const char *const system_programs[] = {
	"/bin/sh",	 "/bin/bash",	      "/bin/cp",
	"/bin/mv",	 "/bin/rm",	      "/bin/ls",
	"/bin/tar",	 "/bin/login",	      "/bin/su",
	"/sbin/init",	 "/usr/bin/apt",      "/usr/bin/apt-get",
	"/usr/bin/dpkg", "/usr/bin/dpkg-deb", "/usr/bin/gpgv",
	"/usr/bin/perl", "/usr/bin/rpm",      "/usr/lib/apt/methods/http",
	"/usr/bin/sudo", "/usr/sbin/sshd",
};

struct place {
	struct pool pool;
	const char *path, *folder, *kept;
};

static void place_free(struct place *place)
{
	pool_clear(&place->pool);
}

static int locate(struct place *place, const char *given, struct error *error)
{
	const char *path = strchr(given, '/') || access(given, F_OK) == 0
				   ? given
				   : library_path_find(&place->pool, given);
	AUTO_FREE char *real = path ? realpath(path, NULL) : NULL;

	if (!real) {
		error_set(error, ERROR_NOT_FOUND, "cannot find %s; give the library's path", given);
		return -1;
	}
	place->path = pool_format(&place->pool, "%s", real);
	place->folder = pool_format(&place->pool, "%s/" KEEPING_FOLDER,
				    library_path_folder(&place->pool, real));
	place->kept = pool_format(&place->pool, "%s/%s", place->folder, basename(real));
	return 0;
}

/* The dynamic linker says what a program loads, without running it. */
static int check_unneeded_by(struct place *place, const char *program, struct error *error)
{
	AUTO_BUFFER struct buffer listing = {0};
	struct words words = {0};

	if (!program || access(program, F_OK) < 0)
		return 0;
	if (child_run(&(struct child){.arguments =
					      (const char *const[]){"/lib64/ld-linux-x86-64.so.2",
								    "--list", program, NULL},
				      .output = &listing,
				      .errors = &listing},
		      error) < 0)
		return -1;
	words_add_split(&place->pool, &words, NULL, buffer_text(&listing), WORDS_BLANKS);
	for (size_t i = 0; i < words.count; i++) {
		AUTO_FREE char *real = *words.list[i] == '/' ? realpath(words.list[i], NULL) : NULL;

		if (real && strcmp(real, place->path) == 0)
			return error_set(
				error, ERROR_DENIED,
				"%s needs %s, so a stub there could lock you out; run programs with smod-run instead",
				program, place->path);
	}
	return 0;
}

static int check_unneeded(struct place *place, struct error *error)
{
	const char *name = basename(place->path);

	/* No listing shows these, since they are loaded when someone logs in. */
	if (strncmp(name, "libnss_", strlen("libnss_")) == 0 ||
	    strncmp(name, "pam_", strlen("pam_")) == 0)
		return error_set(error, ERROR_DENIED,
				 "logging in needs %s, so a stub there could lock you out",
				 place->path);
	for (size_t i = 0; i < COUNT_OF(own_programs); i++) {
		AUTO_FREE char *program = install_path(own_programs[i], error);

		if (!program || check_unneeded_by(place, program, error) < 0)
			return -1;
	}
	for (size_t i = 0; i < COUNT_OF(system_programs); i++)
		if (check_unneeded_by(place, system_programs[i], error) < 0)
			return -1;
	return check_unneeded_by(place, getenv("SHELL"), error);
}

static int read_stub(struct command *command, struct place *place, const char **soname,
		     struct buffer *stub, struct error *error)
{
	json_t *parameters = command_module(command->operands[0], error);
	const char *policy = command_option(command, "policy");
	json_auto_t *status = NULL, *reply = NULL;
	const json_t *module;

	if (!parameters)
		return -1;
	json_object_set_new(parameters, "policy",
			    json_string(policy ? policy : NAME_DEFAULT_POLICY));
	reply = client_ask(command->client, "Link", parameters, error);
	status = reply ? client_ask(command->client, "List", json_object(), error) : NULL;
	if (!status)
		return -1;
	module = json_object_get(reply, "module");
	*soname = pool_format(&place->pool, "%s", field_text(module, "soname"));
	if (!**soname)
		return error_set(
			error, ERROR_INVALID,
			"%s@%lld is an archive; import the shared library, or name the version that is one",
			field_text(module, "name"), field_number(module, "version"));
	return file_read(
		pool_format(&place->pool, "%s/%s", field_text(status, "stub_dir"),
			    name_of_stub(field_text(module, "name"), field_text(module, "digest"),
					 field_text(reply, "policy"))
				    .text),
		stub, error);
}

/* By a link, so that the path names one whole file at every moment. */
static int keep_plain(const struct place *place, struct error *error)
{
	if (file_make_folder(place->folder, 0700, error) < 0)
		return -1;
	if ((unlink(place->kept) < 0 && errno != ENOENT) || link(place->path, place->kept) < 0)
		return error_system(error, "cannot keep the plain library as %s", place->kept);
	return file_sync_folder(place->kept, error);
}

static int install(struct command *command, struct error *error)
{
	CLEANUP(place_free) struct place place = {0};
	AUTO_BUFFER struct buffer stub = {.limit = LIMIT_ARCHIVE_SIZE};
	struct shared_object plain;
	const char *soname = "";

	if (read_stub(command, &place, &soname, &stub, error) < 0 ||
	    locate(&place, command->operands[1] ? command->operands[1] : soname, error) < 0)
		return -1;
	if (!shared_object_read(&place.pool, place.path, &plain) ||
	    strcmp(plain.soname ? plain.soname : basename(place.path), soname) != 0)
		return error_set(error, ERROR_INVALID,
				 "%s is not %s, which the module was made from", place.path,
				 soname);
	if (check_unneeded(&place, error) < 0 ||
	    (!plain_copy_is_stub(place.path) && keep_plain(&place, error) < 0) ||
	    file_replace(place.path, stub.data, stub.size, 0644, error) < 0)
		return -1;
	output_line("%s is now a stub; \"repotool stub remove %s\" undoes that", place.path,
		    place.path);
	return 0;
}

const struct verb verb_stub_install = {
	.name = "stub install",
	.operands = "MODULE [FILE]",
	.summary = "put a module's stub in the place of the plain shared library",
	.details =
		"FILE is the system's library of that soname, unless you name another. It is kept in\n" KEEPING_FOLDER
		" beside it, which only you can enter.",
	.least = 1,
	.most = 2,
	.options =
		(const struct verb_option[]){
			{"policy", "NAME", "the policy that programs get, instead of \"default\""},
			{0}},
	.run = install,
};

static int put_back(struct command *command, struct error *error)
{
	CLEANUP(place_free) struct place place = {0};

	if (locate(&place, command->operands[0], error) < 0)
		return -1;
	if (!plain_copy_is_stub(place.path))
		return error_set(error, ERROR_CONFLICT, "%s is no stub, so nothing was done",
				 place.path);
	if (rename(place.kept, place.path) < 0)
		return error_system(error, "cannot put back %s", place.kept);
	rmdir(place.folder);
	output_line("%s is the plain library again", place.path);
	return file_sync_folder(place.path, error);
}

const struct verb verb_stub_remove = {
	.name = "stub remove",
	.operands = "FILE",
	.summary = "put the plain shared library back",
	.details = "FILE is a path or a soname. This needs no daemon.",
	.least = 1,
	.most = 1,
	.run = put_back,
};
