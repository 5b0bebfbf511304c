/* repotool: finds the verb, runs it, and turns its result into a message and an exit status. */
#include <stdio.h>
#include <string.h>

#include "common/log.h"
#include "repotool/command.h"

#define EXIT_MISUSE 2
#define HELP_COLUMN 38

static const struct verb *const verbs[] = {
#define VERB(name) &verb_##name,
#include "repotool/verbs.def"
#undef VERB
};

/* Is word the first of the verb's two? */
static bool in_family(const struct verb *verb, const char *word)
{
	size_t length = strlen(word);

	return strncmp(verb->name, word, length) == 0 && verb->name[length] == ' ';
}

static bool is_family(const char *word)
{
	for (size_t i = 0; i < COUNT_OF(verbs); i++) {
		if (in_family(verbs[i], word))
			return true;
	}
	return false;
}

/* words ends with NULL. */
static const struct verb *find_verb(char **words)
{
	for (size_t i = 0; i < COUNT_OF(verbs); i++) {
		const char *name = verbs[i]->name;

		if (!strchr(name, ' ') && strcmp(name, words[0]) == 0)
			return verbs[i];
		if (words[1] && in_family(verbs[i], words[0]) &&
		    strcmp(name + strlen(words[0]) + 1, words[1]) == 0)
			return verbs[i];
	}
	return NULL;
}

static void print_entry(FILE *to, const char *dashes, const char *name, const char *value,
			const char *help)
{
	int used = fprintf(to, "  %s%s %s", dashes, name, value ? value : "");

	if (used >= HELP_COLUMN) {
		fputc('\n', to);
		used = 0;
	}
	fprintf(to, "%*s%s\n", HELP_COLUMN - used, "", help);
}

/* All the verbs, or one family's. */
static void print_verbs(FILE *to, const char *family)
{
	fputs("usage: repotool VERB [OPTION]... [OPERAND]...\n\n", to);
	for (size_t i = 0; i < COUNT_OF(verbs); i++) {
		if (!family || in_family(verbs[i], family))
			print_entry(to, "", verbs[i]->name, verbs[i]->operands, verbs[i]->summary);
	}
	fputs("\nMODULE is NAME or NAME@VERSION. \"repotool VERB --help\" shows a verb's options,\n"
	      "and \"repotool --version\" the release. The daemon is found at $SMOD_SOCKET, or else\n"
	      "at " VARLINK_DEFAULT_SOCKET ".\n",
	      to);
}

static void print_usage(FILE *to, const struct verb *verb)
{
	fprintf(to, "usage: repotool %s", verb->name);
	for (const struct verb_option *option = verb->options; option && option->name; option++)
		fprintf(to, " [--%s%s%s]", option->name, option->value ? " " : "",
			option->value ? option->value : "");
	if (verb->reports)
		fputs(" [--json]", to);
	if (verb->operands && *verb->operands)
		fprintf(to, " %s", verb->operands);
	fputc('\n', to);
}

static void print_help(const struct verb *verb)
{
	print_usage(stdout, verb);
	printf("\n%s\n\n", verb->summary);
	if (verb->details)
		printf("%s\n\n", verb->details);
	for (const struct verb_option *option = verb->options; option && option->name; option++)
		print_entry(stdout, "--", option->name, option->value, option->help);
	if (verb->reports)
		print_entry(stdout, "--", "json", NULL, "print JSON");
	print_entry(stdout, "--", "help", NULL, "print this");
}

static char **command_line;

static int run_verb(const struct verb *verb, int count, char **arguments)
{
	struct command command = {.verb = verb, .line = command_line};
	struct error error = {0};
	int result = command_parse(&command, count, arguments, &error);
	AUTO_FREE __attribute__((unused)) struct command_given *given = command.given;

	if (command.help) {
		print_help(verb);
		return EXIT_SUCCESS;
	}
	if (result == 0) {
		command.client = client_new(0, &error);
		result = command.client ? verb->run(&command, &error) : -1;
		client_free(command.client);
	}
	if (result >= 0)
		return result;
	fflush(stdout);
	if (error.text[0])
		log_error("%s", error.text);
	if (!command.misused)
		return EXIT_FAILURE;
	print_usage(stderr, verb);
	return EXIT_MISUSE;
}

static bool asks_for_help(const char *word)
{
	return word && (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0 ||
			strcmp(word, "help") == 0);
}

static int run(int count, char **words)
{
	bool help = asks_for_help(words[0]);
	const struct verb *verb;

	if (help) {
		words++;
		count--;
	}
	if (!count) {
		print_verbs(help ? stdout : stderr, NULL);
		return help ? EXIT_SUCCESS : EXIT_MISUSE;
	}
	if (strcmp(words[0], "--version") == 0) {
		puts("repotool (SecModule) " SMOD_VERSION);
		return EXIT_SUCCESS;
	}

	verb = find_verb(words);
	if (verb && help) {
		print_help(verb);
		return EXIT_SUCCESS;
	}
	if (verb && strchr(verb->name, ' '))
		return run_verb(verb, count - 1, words + 1);
	if (verb)
		return run_verb(verb, count, words);

	if (!is_family(words[0])) {
		log_error("there is no verb \"%s\"; \"repotool --help\" lists them", words[0]);
		return EXIT_MISUSE;
	}
	help = help || asks_for_help(words[1]);
	if (!help && words[1])
		log_error("there is no verb \"%s %s\"", words[0], words[1]);
	print_verbs(help ? stdout : stderr, words[0]);
	return help ? EXIT_SUCCESS : EXIT_MISUSE;
}

int main(int argc, char **argv)
{
	int status;

	command_line = argv;
	status = argc > 0 ? run(argc - 1, argv + 1) : EXIT_MISUSE;
	if (fflush(stdout) != 0 || ferror(stdout)) {
		log_error("cannot write to standard output: %s", strerror(errno));
		return EXIT_FAILURE;
	}
	return status;
}
