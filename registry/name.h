/* The names of modules and policies. Nothing here touches the registry's file. */
#ifndef REGISTRY_NAME_H
#define REGISTRY_NAME_H

#include <stdbool.h>
#include <stdint.h>

#include "common/error.h"

#define NAME_SIZE 128 /* with the NUL */
#define NAME_DEFAULT_POLICY "default"

/*
 * A name becomes part of file names and command lines, so it holds only ASCII letters, digits
 * and "_+.-", and begins with neither "." nor "-". Anything else is ERROR_INVALID.
 */
int name_check_module(const char *name, struct error *error);
int name_check_policy(const char *name, struct error *error);

/* A vendor's policy is stored under a name that no other can have. False if it is too long. */
#define NAME_CEILING "vendor:"
bool name_of_ceiling(const char *policy, char stored[NAME_SIZE]);
bool name_is_ceiling(const char *stored);

/* The file of a shared object's stub, for one policy. The digest is in hexadecimal. */
#define NAME_STUB_SUFFIX ".smod.so"
#define NAME_STUB_DIR "/var/cache/smod" /* of a daemon on the usual socket */
struct stub_name {
	char text[2 * NAME_SIZE];
};
struct stub_name name_of_stub(const char *module, const char *digest, const char *policy);

/* What look-ups compare: the name in lower case, without a leading "lib". */
void name_key(const char *name, char key[NAME_SIZE]);
bool name_same_module(const char *a, const char *b);

/* Splits NAME or NAME@VERSION. The version is 0 if there is none. */
int name_parse_module(const char *text, char name[NAME_SIZE], uint32_t *version,
		      struct error *error);

/* Reads a version's number, which is at least 1. */
int name_parse_version(const char *text, uint32_t *version, struct error *error);

#endif
