#include "repotool/command.h"

#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "common/format.h"
#include "registry/name.h"

/* What getopt_long() returns; the verb's own options follow. */
enum {
	OPTION_JSON = 256,
	OPTION_OWN
};

int command_misuse(struct command *command, struct error *error, const char *format, ...)
{
	char text[ERROR_TEXT_MAX];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	command->misused = true;
	return error_set(error, ERROR_INVALID, "%s", text);
}

static size_t option_count(const struct verb *verb)
{
	size_t count = 0;

	while (verb->options && count < COMMAND_OPTIONS_MAX && verb->options[count].name)
		count++;
	return count;
}

static void describe_options(const struct verb *verb, struct option *known)
{
	for (size_t i = 0; i < option_count(verb); i++)
		*known++ = (struct option){verb->options[i].name,
					   verb->options[i].value ? required_argument : no_argument,
					   NULL, OPTION_OWN + (int)i};
	if (verb->reports)
		*known++ = (struct option){"json", no_argument, NULL, OPTION_JSON};
	*known = (struct option){"help", no_argument, NULL, 'h'};
}

static int check_operands(struct command *command, struct error *error)
{
	const struct verb *verb = command->verb;

	if (command->operand_count < verb->least)
		return command_misuse(command, error, "%s needs %s", verb->name, verb->operands);
	if (command->operand_count > verb->most)
		return command_misuse(command, error, "\"%s\" is one operand too many for %s",
				      command->operands[verb->most], verb->name);
	return 0;
}

static int note_option(struct command *command, size_t option, struct error *error)
{
	const struct verb_option *known = &command->verb->options[option];

	if (optarg && command->values[option] && !strstr(known->value, "..."))
		return command_misuse(command, error, "--%s is given twice", known->name);
	command->values[option] = optarg ? optarg : "";
	command->given[command->given_count++] = (struct command_given){option, optarg};
	return 0;
}

/* COMMAND_OPTIONS_MAX if the verb has none of that name. */
static size_t option_number(const struct verb *verb, const char *name)
{
	for (size_t i = 0; i < option_count(verb); i++)
		if (strcmp(verb->options[i].name, name) == 0)
			return i;
	return COMMAND_OPTIONS_MAX;
}

int command_parse(struct command *command, int count, char **arguments, struct error *error)
{
	struct option known[COMMAND_OPTIONS_MAX + 3] = {{0}};
	const struct verb *verb = command->verb;
	size_t output = option_number(verb, "output");
	int found;

	command->given = pool_require(calloc((size_t)count, sizeof(*command->given)));
	describe_options(verb, known);
	while ((found = getopt_long(count, arguments, output < COMMAND_OPTIONS_MAX ? ":ho:" : ":h",
				    known, NULL)) != -1) {
		if (found == 'h') {
			command->help = true;
			return 0;
		}
		if (found == ':')
			return command_misuse(command, error, "%s needs a value",
					      arguments[optind - 1]);
		if (found == '?' && optopt && optopt < OPTION_JSON)
			return command_misuse(command, error, "%s has no option -%c", verb->name,
					      optopt);
		if (found == '?')
			return command_misuse(command, error, "%s has no option %s", verb->name,
					      arguments[optind - 1]);
		if (found == OPTION_JSON)
			command->json = true;
		else if (note_option(command, found == 'o' ? output : (size_t)found - OPTION_OWN,
				     error) < 0)
			return -1;
	}
	command->operands = arguments + optind;
	command->operand_count = (size_t)(count - optind);
	return check_operands(command, error);
}

const char *command_option(const struct command *command, const char *name)
{
	size_t option = option_number(command->verb, name);

	return option < COMMAND_OPTIONS_MAX ? command->values[option] : NULL;
}

struct words command_options(const struct command *command, const char *name, struct pool *pool)
{
	size_t option = option_number(command->verb, name);
	struct words values = {0};

	for (size_t i = 0; i < command->given_count; i++)
		if (command->given[i].option == option)
			words_add(pool, &values, command->given[i].value);
	return values;
}

json_t *command_module(const char *operand, struct error *error)
{
	char name[NAME_SIZE];
	uint32_t version;
	json_t *parameters;

	if (name_parse_module(operand, name, &version, error) < 0)
		return NULL;
	if (version)
		parameters = json_pack("{s:s,s:I}", "module", name, "version", (json_int_t)version);
	else
		parameters = json_pack("{s:s}", "module", name);
	if (!parameters)
		error_memory(error);
	return parameters;
}

int command_set_text(json_t *parameters, const char *field, const char *text, struct error *error)
{
	if (text && json_object_set_new(parameters, field, format_json(text)) < 0)
		return error_memory(error);
	return 0;
}

json_t *command_ask_module(struct command *command, const char *method, struct error *error)
{
	json_t *parameters = command_module(command->operands[0], error);

	return parameters ? client_ask(command->client, method, parameters, error) : NULL;
}

json_t *command_fetch(struct command *command, const char *operand, json_t **manifest,
		      struct mapping *stub, struct error *error)
{
	AUTO_MESSAGE struct message request = {.json = command_module(operand, error)};
	AUTO_MESSAGE struct message reply = {0};
	AUTO_UNMAP struct mapping text = {0};
	json_error_t problem;

	if (!request.json)
		return NULL;
	if (json_object_set_new(request.json, "with_stub", json_boolean(stub)) < 0) {
		error_memory(error);
		return NULL;
	}
	if (client_call(command->client, "Fetch", &request, &reply, error) < 0 ||
	    message_map(&reply, "manifest", LIMIT_MANIFEST_SIZE, &text, error) < 0 ||
	    (stub && message_map(&reply, "stub", LIMIT_ARCHIVE_SIZE, stub, error) < 0))
		return NULL;
	*manifest = json_loadb((const char *)text.data, text.size, 0, &problem);
	if (!*manifest) {
		error_set(error, ERROR_DAMAGED,
			  "cannot read the manifest of %s: %s; run \"repotool verify\"", operand,
			  problem.text);
		return NULL;
	}
	return json_incref(json_object_get(reply.json, "module"));
}

int command_confirm(const char *question, struct error *error)
{
	char answer[16] = "";

	fprintf(stderr, "%s [y/N] ", question);
	if (!fgets(answer, sizeof(answer), stdin) || !isatty(STDIN_FILENO))
		fputc('\n', stderr);
	answer[strcspn(answer, " \t\r\n")] = '\0';
	if (strcasecmp(answer, "y") != 0 && strcasecmp(answer, "yes") != 0)
		return error_set(error, ERROR_FAILED,
				 "nothing was changed; answer yes, or pass --yes");
	return 0;
}
