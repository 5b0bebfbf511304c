/* The verbs that back up, restore and verify the registry. */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "common/log.h"
#include "repotool/keys.h"
#include "repotool/output.h"

#define BACKUP_MODE 0600

static const char *plural(long long count)
{
	return count == 1 ? "" : "s";
}

/* Is this one of the files that the daemon keeps in its folder? */
static bool is_state_file(const char *path, const char *state_dir)
{
	static const char *const starts[] = {"/registry.db", "/host.", "/retired/", "/lock"};
	size_t length = strlen(state_dir);

	if (strncmp(path, state_dir, length) != 0)
		return false;
	for (size_t i = 0; i < COUNT_OF(starts); i++) {
		if (strncmp(path + length, starts[i], strlen(starts[i])) == 0)
			return true;
	}
	return false;
}

static int save(const char *path, const struct mapping *backup, const char *state_dir,
		struct error *error)
{
	AUTO_FREE char *existing = realpath(path, NULL);
	AUTO_CLOSE int fd = -1;
	struct stat status;

	if (strcmp(path, "-") == 0) {
		fd = dup(STDOUT_FILENO);
	} else if (existing && is_state_file(existing, state_dir)) {
		return error_set(error, ERROR_INVALID,
				 "%s is one of the daemon's own files; back up to another place",
				 path);
	} else if (stat(path, &status) == 0 && !S_ISREG(status.st_mode)) {
		/* A pipe or a device is written to, not replaced. */
		fd = open(path, O_WRONLY | O_NOCTTY | O_CLOEXEC);
	} else {
		return file_replace(existing ? existing : path, backup->data, backup->size,
				    BACKUP_MODE, error);
	}
	if (fd < 0 || file_write_all(fd, backup->data, backup->size) < 0)
		return error_system(error, "cannot write %s", path);
	return 0;
}

static int map_backup(const struct message *reply, struct mapping *backup, struct error *error)
{
	int fd = message_fd(reply, "backup", error);
	struct stat status;
	void *bytes;

	if (fd < 0)
		return -1;
	if (fstat(fd, &status) < 0)
		return error_system(error, "cannot read the daemon's copy");
	bytes = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
	if (bytes == MAP_FAILED)
		return error_system(error, "cannot read the daemon's copy");
	*backup = (struct mapping){bytes, (size_t)status.st_size};
	return 0;
}

static int run_backup(struct command *command, struct error *error)
{
	const char *path = command->operands[0];
	bool to_output = strcmp(path, "-") == 0;
	AUTO_MESSAGE struct message request = {.json = json_object()};
	AUTO_MESSAGE struct message reply = {0};
	AUTO_UNMAP struct mapping backup = {0};

	if (to_output && (command->json || isatty(STDOUT_FILENO)))
		return command_misuse(command, error,
				      "a backup to \"-\" needs a pipe or a file to itself");
	if (client_call(command->client, "Backup", &request, &reply, error) < 0 ||
	    map_backup(&reply, &backup, error) < 0 ||
	    save(path, &backup, field_text(reply.json, "state_dir"), error) < 0)
		return -1;
	if (command->json) {
		json_object_del(reply.json, "backup");
		if (json_object_set_new(reply.json, "size", json_integer((json_int_t)backup.size)) <
		    0)
			return error_memory(error);
		if (output_json(reply.json, error) < 0)
			return -1;
	} else if (!to_output) {
		output_line("backed up the registry to %s (%zu bytes)", path, backup.size);
	}
	if (json_is_true(json_object_get(reply.json, "key_in_state_dir")))
		log_info(
			"keep the host key %s/host.key too, apart from the backup: nothing can be restored without it",
			field_text(reply.json, "state_dir"));
	else
		log_info(
			"keep the host key that smodd's --host-key names too: nothing can be restored without it");
	return 0;
}

const struct verb verb_backup = {
	.name = "backup",
	.operands = "FILE",
	.summary = "write a consistent copy of the registry",
	.details = "The host key is not in it, and must be kept too. \"-\" is standard output.",
	.least = 1,
	.most = 1,
	.reports = true,
	.run = run_backup,
};

static void print_problems(const json_t *problems)
{
	for (size_t i = 0; i < json_array_size(problems); i++) {
		const json_t *problem = json_array_get(problems, i);
		const char *module = field_text(problem, "module");
		const char *policy = field_text(problem, "policy");
		const char *text = field_text(problem, "problem");
		long long version = field_number(problem, "version");

		if (policy[0])
			output_line("%s@%lld, policy \"%s\": %s", module, version, policy, text);
		else if (module[0])
			output_line("%s@%lld: %s", module, version, text);
		else
			output_line("database: %s", text);
	}
}

static int attach_backup(struct message *request, const char *path, struct error *error)
{
	AUTO_BUFFER struct buffer contents = {0};

	if (file_read(path, &contents, error) < 0)
		return -1;
	return message_attach_bytes(request, "backup", contents.data, contents.size, error);
}

static void warn_of_each(const json_t *versions, const char *what)
{
	for (size_t i = 0; i < json_array_size(versions); i++)
		log_warning("%s %s", json_string_value(json_array_get(versions, i)), what);
}

static int run_restore(struct command *command, struct error *error)
{
	const char *path = command->operands[0];
	AUTO_MESSAGE struct message request = {.json = json_object()};
	AUTO_MESSAGE struct message reply = {0};
	long long count;

	if (attach_backup(&request, path, error) < 0 ||
	    command_set_text(request.json, "source", path, error) < 0 ||
	    keys_set_uri(request.json, command_option(command, "host-key"), error) < 0)
		return -1;
	if (json_object_set_new(request.json, "keep_damaged",
				json_boolean(command_option(command, "keep-damaged"))) < 0)
		return error_memory(error);
	if (client_call(command->client, "Restore", &request, &reply, error) < 0)
		return error_prefix(error, "%s", path);
	if (command->json)
		return output_json(reply.json, error);

	count = field_number(reply.json, "versions");
	output_line("restored %lld version%s from %s", count, plural(count), path);
	print_problems(json_object_get(reply.json, "problems"));
	warn_of_each(json_object_get(reply.json, "dropped"), "is not in the backup, and is gone");
	warn_of_each(json_object_get(reply.json, "reinstated"),
		     "was revoked after the backup, and is active again");
	if (!json_object_get(reply.json, "dropped"))
		log_warning("the old registry was too damaged to keep its audit since the backup");
	return 0;
}

const struct verb verb_restore = {
	.name = "restore",
	.operands = "FILE",
	.summary = "check a backup, and replace the registry with it",
	.details =
		"Running programs obey at once. The audit and the used version numbers are kept.",
	.least = 1,
	.most = 1,
	.reports = true,
	.options =
		(const struct verb_option[]){
			{"host-key", "URI",
			 "the key that the backup was made under, if it is another host's"},
			{"keep-damaged", NULL,
			 "restore even if some versions or policies are damaged"},
			{0}},
	.run = run_restore,
};

static int run_verify(struct command *command, struct error *error)
{
	json_auto_t *reply = client_ask(command->client, "Verify", json_object(), error);
	const json_t *problems = json_object_get(reply, "problems");
	long long found = (long long)json_array_size(problems);
	long long count = field_number(reply, "versions");

	if (!reply || (command->json && output_json(reply, error) < 0))
		return -1;
	if (!command->json)
		print_problems(problems);
	if (found)
		return error_set(
			error, ERROR_DAMAGED,
			"the registry has %lld problem%s; restore a backup, or remove each damaged version and import it again",
			found, plural(found));
	if (!command->json)
		output_line("the registry is sound: checked the database and %lld version%s", count,
			    plural(count));
	return 0;
}

const struct verb verb_verify = {
	.name = "verify",
	.operands = "",
	.summary = "check the database, every seal and every ciphertext",
	.details = "Names what is damaged, and then exits with 1.",
	.reports = true,
	.run = run_verify,
};
