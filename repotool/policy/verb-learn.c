/* policy learn: runs a command under a ruling that denies nothing and reports everything. */
#include <err.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "repotool/output.h"
#include "repotool/policy/draft.h"
#include "repotool/policy/spell.h"
#include "repotool/policy/stored.h"

/* How long the programs that the command leaves behind are waited for. */
#define LINGER_MICROSECONDS 10000
#define LINGER_TIMES 300

/* Whether a run makes these depends on its timing, its heap, and how it is ended. */
#define HOUSEKEEPING \
	"brk|exit|exit_group|futex|getrandom|madvise|mmap|mprotect|mremap|munmap|sched_yield"

static json_t *begin(struct command *command, const json_t *module, const json_t *manifest,
		     struct error *error)
{
	AUTO_DRAFT struct policy_draft draft = {.permissive = true};
	const char *name = field_text(module, "name");
	const char *text =
		pool_format(&draft.pool, "secmodule policy %s { syscall .* deny; }", name);
	AUTO_MESSAGE struct message request = {.json = command_module(stored_label(module), error)};
	AUTO_MESSAGE struct message reply = {0};

	if (!request.json || draft_parse(&draft, "lesson", text, error) < 0 ||
	    draft_compile(&draft, name, (uint32_t)field_number(module, "version"), manifest,
			  error) < 0 ||
	    message_attach_bytes(&request, "ruling", draft.ruling.data, draft.ruling.size, error) <
		    0 ||
	    client_call(command->client, "BeginLesson", &request, &reply, error) < 0)
		return NULL;
	return TAKE(reply.json);
}

/* Returns its wait status. An interrupt ends only the command, which may be a server. */
static int run_command(char **words, struct error *error)
{
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	sigset_t interrupt;
	pid_t child = 0, ended;
	int status = 0;

	sigemptyset(&interrupt);
	if (signal(SIGINT, SIG_IGN) != SIG_IGN)
		sigaddset(&interrupt, SIGINT);
	(void)signal(SIGCHLD, SIG_DFL);
	/* The daemon knows the command's programs by their descent, so adopt the orphans. */
	prctl(PR_SET_CHILD_SUBREAPER, 1);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigdefault(&attributes, &interrupt);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);
	posix_spawn_file_actions_init(&actions);
	errno = posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
	if (!errno)
		errno = posix_spawnp(&child, words[0], &actions, &attributes, words, environ);
	if (errno)
		status = error_system(error, "cannot run %s", words[0]);
	posix_spawn_file_actions_destroy(&actions);
	posix_spawnattr_destroy(&attributes);
	while (status >= 0 && (ended = wait(&status)) != child)
		if (ended < 0 && errno != EINTR)
			return error_system(error, "cannot wait for %s", words[0]);
	return status;
}

static json_t *end(struct command *command, json_int_t lesson, struct error *error)
{
	for (int i = 0;; i++) {
		json_auto_t *reply = client_ask(
			command->client, "EndLesson",
			json_pack("{sI sb}", "lesson", lesson, "force", i == LINGER_TIMES), error);

		if (!reply || json_is_array(json_object_get(reply, "functions")))
			return TAKE(reply);
		usleep(LINGER_MICROSECONDS);
	}
}

static int compare_texts(const void *one, const void *other)
{
	return strcmp(*(const char *const *)one, *(const char *const *)other);
}

static bool is_housekeeping(const struct callee *callee)
{
	char word[64];

	(void)snprintf(word, sizeof(word), "|%s|", callee->names[0]);
	return strstr("|" HOUSEKEEPING "|", word);
}

static void print_rules(struct pool *pool, bool syscalls, const struct catalog *catalog,
			const json_t *numbers)
{
	const char **patterns = pool_alloc(pool, json_array_size(numbers), sizeof(*patterns));
	size_t count = 0;

	for (size_t i = 0; i < json_array_size(numbers); i++) {
		json_int_t number = json_integer_value(json_array_get(numbers, i));

		if (number >= 0 && number < catalog->count &&
		    !(syscalls && is_housekeeping(&catalog->callees[number])))
			patterns[count++] = spell_pattern(pool, catalog, (uint32_t)number);
	}
	qsort(patterns, count, sizeof(*patterns), compare_texts);
	for (size_t i = 0; i < count; i++)
		if (!i || strcmp(patterns[i], patterns[i - 1]) != 0)
			printf("  %s %s permit;\n", syscalls ? "syscall" : "on", patterns[i]);
}

static void print_policy(const json_t *module, const json_t *manifest, const json_t *learned,
			 bool with_syscalls)
{
	CLEANUP(pool_clear) struct pool pool = {0};
	struct catalog catalog = catalog_of_functions(&pool, manifest);

	printf("secmodule policy %s %lld\n{\n  on .* deny;\n", field_text(module, "name"),
	       field_number(module, "version"));
	print_rules(&pool, false, &catalog, json_object_get(learned, "functions"));
	if (with_syscalls) {
		catalog = catalog_of_syscalls(&pool);
		puts("\n  syscall .* deny errno EPERM;");
		print_rules(&pool, true, &catalog, json_object_get(learned, "syscalls"));
		puts("  // Any run may need these.\n  syscall ^(" HOUSEKEEPING ")$ permit;");
	}
	puts("}");
}

static int run(struct command *command, struct error *error)
{
	json_auto_t *manifest = NULL;
	json_auto_t *module = command_fetch(command, command->operands[0], &manifest, NULL, error);
	json_auto_t *lesson = module ? begin(command, module, manifest, error) : NULL;
	int status = lesson ? run_command(command->operands + 1, error) : -1;
	json_auto_t *learned =
		status < 0 ? NULL : end(command, field_number(lesson, "lesson"), error);

	if (!learned)
		return -1;
	if (!json_array_size(json_object_get(learned, "functions")))
		return error_set(
			error, ERROR_FAILED,
			"%s called no function of %s; run a program that sgcc linked with that version",
			command->operands[1], stored_label(module));
	print_policy(module, manifest, learned, !command_option(command, "functions-only"));
	if (field_number(learned, "running"))
		warnx("warning: the command left programs running; they are under their own policy again");
	if (!status || (WIFSIGNALED(status) && WTERMSIG(status) == SIGINT))
		return 0;
	return error_set(error, ERROR_FAILED,
			 "%s ended with %s %d, so the policy covers only what it did until then",
			 command->operands[1], WIFSIGNALED(status) ? "signal" : "status",
			 WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status));
}

const struct verb verb_policy_learn = {
	.name = "policy learn",
	.operands = "MODULE -- COMMAND...",
	.summary = "run a command, and print the tightest policy that lets it through",
	.details =
		"The command runs whatever the present policy says; other programs stay under it.\n"
		"Its standard output goes to standard error. Nothing is stored.",
	.least = 2,
	.most = COMMAND_ANY_NUMBER,
	.options =
		(const struct verb_option[]){
			{"functions-only", NULL, "write no rules for system calls"}, {0}},
	.run = run,
};
