#include "client-sdk/sgcc/arguments.h"

#include <libiberty/libiberty.h>
#include <string.h>

#include "common/library-path.h"
#include "registry/name.h"

/* The report's makefiles rename main, which nothing here needs. */
#define MAIN_RENAMED "main=smod_client_main"

/* Options whose value is the next word, which must not be mistaken for a file or an option. */
#define GCC_TAKES_VALUE                                                                             \
	" -A -B -D -I -L -T -U -e -u -z -MF -MQ -MT -Xassembler -Xpreprocessor -aux-info -dumpbase" \
	" -dumpbase-ext -dumpdir -idirafter -imacros -imultilib -include -iprefix -iquote"          \
	" -isysroot -isystem -iwithprefix -iwithprefixbefore -specs -wrapper --param --sysroot"     \
	" --include --define-macro --include-directory --library-directory "
#define LINKER_TAKES_VALUE                                                                       \
	" -F -L -R -T -e -f -h -m -u -y -z -Map -rpath --rpath -rpath-link --rpath-link -soname" \
	" --soname --exclude-libs --just-symbols --audit --depaudit --dynamic-linker"            \
	" -dynamic-linker -plugin --out-implib "

struct parser {
	struct pool *pool;
	struct arguments *arguments;
	char **next;
	bool stops_early, has_input, in_headers, is_static_pie, no_pie;
	const char *linker_option; /* one that waits for its value */
};

/* What follows the prefix, or NULL. */
static const char *after(const char *word, const char *prefix)
{
	return strncmp(word, prefix, strlen(prefix)) == 0 ? word + strlen(prefix) : NULL;
}

/* With the very code that gcc and ld use for it. The first word is passed over. */
static char **expand_response_files(struct parser *parser, char **words)
{
	struct words copy = {0};
	char **expanded = words;
	int count = countargv(words);

	expandargv(&count, &expanded);
	if (expanded == words)
		return words;
	parser->arguments->has_response_file = true;
	for (int i = 0; i < count; i++)
		words_add(parser->pool, &copy,
			  pool_copy(parser->pool, expanded[i], strlen(expanded[i])));
	freeargv(expanded);
	return (char **)copy.list;
}

static void add(struct parser *parser, struct argument argument)
{
	POOL_PUSH(parser->pool, parser->arguments->list, parser->arguments->count, argument);
}

static void add_library(struct parser *parser, const char *name, bool for_linker)
{
	add(parser, (struct argument){
			    .text = pool_format(parser->pool, "-l%s", name),
			    .for_linker = for_linker,
			    .library = name[0] == ':' ? library_path_name(parser->pool, name + 1)
						      : pool_format(parser->pool, "lib%s", name),
		    });
	parser->has_input = true;
}

static void add_file(struct parser *parser, const char *path, bool for_linker)
{
	add(parser, (struct argument){.text = path,
				      .for_linker = for_linker,
				      .library = library_path_name(parser->pool, path),
				      .is_path = true});
}

static void add_linker_value(struct parser *parser, const char *option, const char *value)
{
	if (strcmp(option, "-l") == 0 || strcmp(option, "--library") == 0) {
		add_library(parser, value, true);
	} else if (strcmp(option, "-o") == 0 || strcmp(option, "--output") == 0) {
		parser->arguments->output = value;
	} else if (strstr(option, "-retain-symbols-file")) {
		WORDS_ADD(parser->pool, &parser->arguments->stripping, "--strip-all",
			  "--keep-symbols", value);
	} else {
		add(parser, (struct argument){.text = option, .for_linker = true});
		add(parser, (struct argument){.text = value, .for_linker = true});
	}
}

/* Stripping waits until sgcc has read the symbols. */
static void add_linker_word(struct parser *parser, const char *word)
{
	static const char ours[] = " -l --library -o --output -retain-symbols-file"
				   " --retain-symbols-file ";
	struct arguments *arguments = parser->arguments;
	const char *option = pool_copy(parser->pool, word, strcspn(word, "="));

	parser->has_input = true;
	if (parser->linker_option) {
		add_linker_value(parser, parser->linker_option, word);
		parser->linker_option = NULL;
	} else if (word_is_among(word, ours) || word_is_among(word, LINKER_TAKES_VALUE)) {
		parser->linker_option = word;
	} else if (word_is_among(option, ours)) {
		add_linker_value(parser, option, word + strlen(option) + 1);
	} else if (after(word, "-l")) {
		add_library(parser, word + 2, true);
	} else if (word_is_among(word, " -s -strip-all --strip-all ")) {
		words_add(parser->pool, &arguments->stripping, "--strip-all");
	} else if (word_is_among(word, " -x -discard-all --discard-all ")) {
		words_add(parser->pool, &arguments->stripping, "--discard-all");
	} else if (word[0] != '-') {
		add_file(parser, word, true);
	} else {
		arguments->keeps_relocations |=
			word_is_among(word, " -q -emit-relocs --emit-relocs ");
		if (word_is_among(word, " -shared --shared -Bshareable -r -i --relocatable -Ur "))
			arguments->makes_program = false;
		add(parser, (struct argument){.text = word, .for_linker = true});
	}
}

static void add_linker_words(struct parser *parser, const char *text, const char *separators)
{
	char *rest = pool_copy(parser->pool, text, strlen(text));
	struct words words = {0};

	words_add(parser->pool, &words, "ld");
	while (rest)
		words_add(parser->pool, &words, strsep(&rest, separators));
	for (char **word = expand_response_files(parser, (char **)words.list) + 1; *word; word++)
		add_linker_word(parser, *word);
}

struct choice *arguments_choice(const struct arguments *arguments, const char *module)
{
	for (size_t i = 0; i < arguments->choice_count; i++)
		if (name_same_module(arguments->choices[i].name, module))
			return &arguments->choices[i];
	return NULL;
}

/* As with gcc's own options, the last one wins. */
static int choose(struct parser *parser, const char *module, const char *policy,
		  struct error *error)
{
	struct arguments *arguments = parser->arguments;
	struct choice given = {.policy = policy}, *known;

	if (name_parse_module(module, given.name, &given.version, error) < 0 ||
	    (policy && name_check_policy(policy, error) < 0))
		return -1;
	known = arguments_choice(arguments, given.name);
	if (!known) {
		POOL_PUSH(parser->pool, arguments->choices, arguments->choice_count, given);
		return 0;
	}
	if (given.policy)
		known->policy = given.policy;
	if (given.version)
		known->version = given.version;
	return 0;
}

/* Returns 1 if the word was sgcc's own, and 0 if it is gcc's. */
static int parse_own(struct parser *parser, const char *word, struct error *error)
{
	bool is_policy = after(word, "--policy");
	const char *value = is_policy ? after(word, "--policy") : after(word, "--module"), *equals;

	if (strcmp(word, "-D") == 0 && *parser->next && strcmp(*parser->next, MAIN_RENAMED) == 0) {
		parser->next++;
		return 1;
	}
	if (!value || (*value && *value != '='))
		return strcmp(word, "-D" MAIN_RENAMED) == 0;
	if (*value)
		value++;
	else if (*parser->next)
		value = *parser->next++;
	if (!is_policy && !*value)
		return error_set(error, ERROR_INVALID,
				 "--module needs a module, as in --module libz@2");
	if (!is_policy)
		return choose(parser, value, NULL, error) < 0 ? -1 : 1;
	equals = strchr(value, '=');
	if (!equals || equals == value || !equals[1])
		return error_set(
			error, ERROR_INVALID,
			"--policy needs a module and a policy, as in --policy z=debugging");
	value = pool_copy(parser->pool, value, (size_t)(equals - value));
	return choose(parser, value, equals + 1, error) < 0 ? -1 : 1;
}

static enum linker linker_named(const char *name)
{
	if (strcmp(name, "bfd") == 0)
		return LINKER_BFD;
	return strcmp(name, "lld") == 0 ? LINKER_LLD : LINKER_OTHER;
}

static void note_flag(struct parser *parser, const char *word)
{
	struct arguments *arguments = parser->arguments;

	arguments->wants_help |= strcmp(word, "--help") == 0;
	arguments->wants_version |= strcmp(word, "--version") == 0;
	arguments->is_static |= word_is_among(word, " -static --static ");
	parser->is_static_pie |= word_is_among(word, " -static-pie --static-pie ");
	parser->stops_early |=
		word_is_among(word,
			      " -c -S -E -M -MM -fsyntax-only --compile --assemble --preprocess"
			      " --version --target-help -dumpversion -dumpfullversion"
			      " -dumpmachine -dumpspecs ") ||
		after(word, "--help") || after(word, "-print-") || after(word, "--print-");
	if (word_is_among(word, " -shared --shared -r "))
		arguments->makes_program = false;
	if (word_is_among(word, " -pie --pie -no-pie "))
		parser->no_pie = word[1] == 'n';
	if (after(word, "-fuse-ld="))
		arguments->linker = linker_named(after(word, "-fuse-ld="));
}

static bool is_header(const struct parser *parser, const char *path)
{
	const char *dot = strrchr(path, '.');

	return parser->in_headers || (dot && word_is_among(dot, " .h .hh .hpp .hxx .H .h++ .tcc "));
}

/* The value of an option such as -o, which may be joined to it or be the next word; or NULL. */
static const char *value_of(struct parser *parser, const char *word, const char *option)
{
	const char *joined = after(word, option);

	if (!joined || *joined)
		return joined;
	return *parser->next ? *parser->next++ : NULL;
}

static void parse_gcc(struct parser *parser, const char *word)
{
	const char *value;

	if ((value = after(word, "-Wl,"))) {
		add_linker_words(parser, value, ",");
	} else if ((value = value_of(parser, word, "-Xlinker"))) {
		add_linker_words(parser, value, "");
	} else if ((value = value_of(parser, word, "-l"))) {
		add_library(parser, value, false);
	} else if ((value = value_of(parser, word, "-o")) || (value = after(word, "--output=")) ||
		   (strcmp(word, "--output") == 0 && (value = value_of(parser, word, word)))) {
		parser->arguments->output = value;
		add(parser, (struct argument){.text = pool_format(parser->pool, "-o%s", value)});
	} else if ((value = value_of(parser, word, "-x"))) {
		parser->in_headers = strstr(value, "-header");
		add(parser, (struct argument){.text = pool_format(parser->pool, "-x%s", value)});
	} else if (strcmp(word, "-s") == 0) {
		words_add(parser->pool, &parser->arguments->stripping, "--strip-all");
	} else if (word[0] != '-' || !word[1]) {
		parser->has_input |= !is_header(parser, word);
		add_file(parser, word, false);
	} else {
		note_flag(parser, word);
		add(parser, (struct argument){.text = word});
		if (word_is_among(word, GCC_TAKES_VALUE) && *parser->next)
			add(parser, (struct argument){.text = *parser->next++});
	}
}

int arguments_parse(struct pool *pool, char **words, struct arguments *arguments,
		    struct error *error)
{
	struct parser parser = {.pool = pool, .arguments = arguments};

	*arguments = (struct arguments){.makes_program = true, .output = "a.out"};
	parser.next = expand_response_files(&parser, words) + 1;
	while (*parser.next) {
		char **first = parser.next++;
		int own = parse_own(&parser, *first, error);

		if (own < 0)
			return -1;
		if (own) {
			arguments->is_changed = true;
			continue;
		}
		parse_gcc(&parser, *first);
		while (first < parser.next)
			words_add(pool, &arguments->plain, *first++);
	}
	if (parser.linker_option)
		add(&parser, (struct argument){.text = parser.linker_option, .for_linker = true});
	arguments->links = parser.has_input && !parser.stops_early;
	arguments->is_static_pie = parser.is_static_pie;
	arguments->is_fixed = !parser.is_static_pie && (parser.no_pie || arguments->is_static);
	arguments->is_static |= parser.is_static_pie;
	return 0;
}
