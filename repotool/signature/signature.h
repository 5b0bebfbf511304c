/*
 * Functions' declarations, as the manifest records them: "parameters", each with "name", "type",
 * "kind", "size" and "place"; "returns", a kind; and "variadic". Memory that runs out ends the
 * process.
 */
#ifndef REPOTOOL_SIGNATURE_SIGNATURE_H
#define REPOTOOL_SIGNATURE_SIGNATURE_H

#include <jansson.h>
#include <stdbool.h>

enum value_kind {
	VALUE_VOID,
	VALUE_SIGNED,
	VALUE_UNSIGNED,
	VALUE_POINTER,
	VALUE_FLOAT,
	VALUE_RECORD, /* a structure or a union of C's */
	VALUE_OTHER,  /* it is not known how this is passed */
};

struct value_type {
	enum value_kind kind;
	size_t size, alignment;
};

/* A declaration that is being described, with what its parameters have used up so far. */
struct signature {
	json_t *json; /* the caller's to release */
	unsigned registers, vectors, words;
	bool lost; /* no later parameter's place is known */
};

void signature_begin(struct signature *signature, struct value_type result, bool variadic);

/* Gives the next parameter its place, by the System V convention. The name may be NULL. */
void signature_add(struct signature *signature, const char *name, const char *spelling,
		   struct value_type type);

/*
 * Copies signatures into a manifest. They are keyed by symbol, and those of static functions by
 * "MEMBER/SYMBOL". Returns how many functions got one.
 */
size_t signatures_apply(json_t *signatures, json_t *manifest);

#endif
