/* Decides which libraries of a link are modules, and gets their stubs from the daemon. */
#ifndef CLIENT_SDK_SGCC_MODULES_H
#define CLIENT_SDK_SGCC_MODULES_H

#include "client-sdk/sgcc/arguments.h"
#include "common/file.h"

struct module {
	struct program_module record; /* for the note; all but places is filled in */
	const char *library;	      /* the NAME of -lNAME */
	const char *source;	      /* the path that it was imported from, or "" */
	struct mapping stub;
	bool isolated;
	const char *stub_name; /* only of a shared object: the file that a program loads */
	char tag[PROGRAM_TAG_LENGTH + 1];
	size_t entry_count;    /* at least as many as a program can name */
	struct words withheld; /* sorted */
};

struct modules {
	struct module *list; /* archives in shared mode, isolated ones, and then shared objects */
	size_t count, shared_count, archive_count;
	const char *stub_dir;
	bool has_libc;
	struct words needs; /* -l options for the libraries that they may need */
};

/* Do the arguments ask for the C library as a module? */
bool modules_want_libc(const struct arguments *arguments);

/*
 * Finds the modules, and changes each argument that names one into -lNAME. Asks the daemon only
 * if something could be a module. Release the result with modules_free(), even after a failure.
 */
int modules_find(struct pool *pool, struct arguments *arguments, bool is_cxx,
		 struct modules *modules, struct error *error);

void modules_free(struct modules *modules);

bool module_is_libc(const struct module *module);
bool module_withholds(const struct module *module, const char *symbol);

#endif
