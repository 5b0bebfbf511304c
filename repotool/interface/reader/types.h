/* What libclang's types are made of, and how the System V convention passes them. */
#ifndef INTERFACE_TYPES_H
#define INTERFACE_TYPES_H

#include <clang-c/Index.h>
#include <stdbool.h>

#include "common/pool.h"
#include "kernel/isolated/plan.h"

#define TYPE_SIZE_MAX (1 << 20)

struct cursors {
	CXCursor *list;
	size_t count;
};

/* Copies the string into the pool, and disposes of it. */
const char *type_text(struct pool *pool, CXString string);

/* As in "z_stream_s": without typedefs, qualifiers and "struct". */
const char *type_name(struct pool *pool, CXType type);

/* What a pointer, or an array or a function as a parameter, points to; else CXType_Invalid. */
CXType type_target(CXType type, bool is_parameter);
bool type_is_function(CXType type);

struct cursors type_fields(struct pool *pool, CXType record);
struct cursors type_children(struct pool *pool, CXCursor parent, enum CXCursorKind kind);

/* The declarations of a function pointer's parameters, which may be in a typedef. */
struct cursors type_callback_parameters(struct pool *pool, CXCursor declaration);

struct type_layout {
	size_t size;
	const char *problem; /* why it can't cross at all, or NULL */
	bool has_pointer, has_padding;
	uint8_t *mask; /* the bits that mean something */
	/* Of each eight bytes, if it is passed in registers. */
	bool in_memory, is_x87, is_integer[2];
};

struct type_layout type_layout(struct pool *pool, CXType type);

/* What a function's parameters have used up so far. Starts out zeroed. */
struct type_homes {
	unsigned integers, vectors, stack;
};

/* Sets a value's homes. The result comes first. */
void type_house_result(struct type_homes *used, const struct type_layout *layout,
		       struct plan_value *value);
void type_house_parameter(struct type_homes *used, const struct type_layout *layout,
			  size_t alignment, struct plan_value *value);

#endif
