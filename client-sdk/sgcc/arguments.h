/* Reads sgcc's command line: its own options, and as much of gcc's and ld's as a link needs. */
#ifndef CLIENT_SDK_SGCC_ARGUMENTS_H
#define CLIENT_SDK_SGCC_ARGUMENTS_H

#include <stdbool.h>

#include "common/error.h"
#include "common/words.h"
#include "kernel/program.h"

/* What --policy and --module say of one module. */
struct choice {
	char name[PROGRAM_NAME_SIZE];
	const char *policy; /* NULL for the default */
	uint32_t version;   /* 0 for the newest */
};

/* One word for a link with modules. Response files and -Wl lists are taken apart. */
struct argument {
	const char *text;
	bool for_linker;
	const char *library; /* the module that it would name, such as "libz"; or NULL */
	bool is_path;	     /* it names that library's file, and not by -l */
};

enum linker {
	LINKER_BFD,
	LINKER_LLD,
	LINKER_OTHER,
};

struct arguments {
	struct words plain; /* for gcc, when no module is linked */
	bool is_changed;    /* some words were sgcc's own */
	struct argument *list;
	size_t count;
	struct choice *choices;
	size_t choice_count;

	bool wants_help, wants_version;
	bool links, makes_program, is_static, is_static_pie, is_fixed;
	bool has_response_file, keeps_relocations;
	enum linker linker;
	const char *output;
	struct words stripping; /* objcopy's options for those that were taken out of the list */
};

/* The words start with the command's name. Everything is in the pool. */
int arguments_parse(struct pool *pool, char **words, struct arguments *arguments,
		    struct error *error);

/* NULL if no option names the module. */
struct choice *arguments_choice(const struct arguments *arguments, const char *module);

#endif
