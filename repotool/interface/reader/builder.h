/* What plan.c, which builds records, and pointer.c, which builds pointers, share. */
#ifndef INTERFACE_BUILDER_H
#define INTERFACE_BUILDER_H

#include "repotool/interface/reader/amount.h"

struct builder {
	struct unit *unit;
	struct pool *pool;
	struct plan_value *values;
	size_t value_count;
	struct pool_bytes bytes;
	struct words texts; /* in the bytes so far, at these places */
	uint32_t *places;
};

/* Where a value stands. */
struct setting {
	struct members siblings;
	unsigned reach; /* PLAN_IN and PLAN_OUT: the ways in which it may be sent */
	bool in_callback;
	bool lends; /* its pointers are followed; not so for every call on a kept object */
	unsigned depth;
};

/* Each of these that fails has shown why. */
int builder_refuse(const struct builder *builder, const struct member *member, const char *format,
		   ...) __attribute__((format(printf, 3, 4)));

/* Fails if the member's mark has any other word. */
int builder_allow(const struct builder *builder, const struct member *member, unsigned words,
		  const char *what);

/* These return a place in the bytes, which is the same for the same text, and a value's number. */
uint32_t builder_text(struct builder *builder, const char *text);
uint32_t builder_add(struct builder *builder, struct plan_value value);

int builder_value(struct builder *builder, const struct member *member, struct setting setting,
		  struct plan_value *value);
int builder_pointer(struct builder *builder, const struct member *member, struct setting setting,
		    struct plan_value *value);

/* The structure that a member is, by the file's description of it. anchor may be NULL. */
int builder_record(struct builder *builder, const struct member *member, struct setting setting,
		   struct plan_value *value, uint32_t *anchor);

/* A function's record, from the declaration of it or of a pointer to it. */
int builder_function(struct builder *builder, const struct member *owner, CXType type,
		     struct setting setting, struct plan_value *record);

#endif
