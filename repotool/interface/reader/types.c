#include "repotool/interface/reader/types.h"

#include <string.h>

#include "repotool/signature/declared.h"

#define INTEGER_REGISTERS 6
#define VECTOR_REGISTERS 8
#define X87_BITS 80

struct collector {
	struct pool *pool;
	enum CXCursorKind kind;
	struct cursors found;
};

const char *type_text(struct pool *pool, CXString string)
{
	const char *text = clang_getCString(string);

	text = pool_format(pool, "%s", text ? text : "");
	clang_disposeString(string);
	return text;
}

const char *type_name(struct pool *pool, CXType type)
{
	static const char *const prefixes[] = {"const ", "volatile ", "struct ", "union "};
	const char *name = type_text(pool, clang_getTypeSpelling(clang_getCanonicalType(type)));

	for (size_t i = 0; i < sizeof(prefixes) / sizeof(prefixes[0]); i++)
		if (strncmp(name, prefixes[i], strlen(prefixes[i])) == 0)
			name += strlen(prefixes[i]);
	return name;
}

bool type_is_function(CXType type)
{
	return type.kind == CXType_FunctionProto || type.kind == CXType_FunctionNoProto;
}

CXType type_target(CXType type, bool is_parameter)
{
	type = clang_getCanonicalType(type);
	if (is_parameter && type_is_function(type))
		return type;
	if (is_parameter && type.kind != CXType_Pointer)
		return clang_getArrayElementType(type);
	return clang_getPointeeType(type);
}

static enum CXVisitorResult collect_field(CXCursor field, CXClientData context)
{
	struct collector *collector = context;

	POOL_PUSH(collector->pool, collector->found.list, collector->found.count, field);
	return CXVisit_Continue;
}

struct cursors type_fields(struct pool *pool, CXType record)
{
	struct collector collector = {.pool = pool};

	clang_Type_visitFields(clang_getCanonicalType(record), collect_field, &collector);
	return collector.found;
}

static enum CXChildVisitResult collect_child(CXCursor child, CXCursor parent, CXClientData context)
{
	(void)parent;
	if (child.kind == ((struct collector *)context)->kind)
		collect_field(child, context);
	return CXChildVisit_Continue;
}

struct cursors type_children(struct pool *pool, CXCursor parent, enum CXCursorKind kind)
{
	struct collector collector = {.pool = pool, .kind = kind};

	clang_visitChildren(parent, collect_child, &collector);
	return collector.found;
}

struct cursors type_callback_parameters(struct pool *pool, CXCursor declaration)
{
	struct cursors found = type_children(pool, declaration, CXCursor_ParmDecl);

	while (!found.count) {
		struct cursors names = type_children(pool, declaration, CXCursor_TypeRef);

		if (!names.count)
			break;
		declaration = clang_getCursorReferenced(names.list[0]);
		if (declaration.kind != CXCursor_TypedefDecl)
			break;
		found = type_children(pool, declaration, CXCursor_ParmDecl);
	}
	return found;
}

static void add_leaf(struct type_layout *layout, size_t bit, size_t width, bool is_integer)
{
	for (size_t i = bit; i < bit + width; i++)
		layout->mask[i / 8] |= (uint8_t)(1U << i % 8);
	if (bit < 128)
		layout->is_integer[bit / 64] |= is_integer;
}

static void add_scalar(struct type_layout *layout, CXType type, size_t bit)
{
	struct value_type scalar = declared_type(type);

	layout->has_pointer |= scalar.kind == VALUE_POINTER;
	layout->is_x87 |= type.kind == CXType_LongDouble;
	if (scalar.kind == VALUE_OTHER || scalar.kind == VALUE_VOID ||
	    (scalar.size > 8 && type.kind != CXType_LongDouble)) {
		layout->problem =
			"has a vector, a 128-bit number or another type that cannot cross";
		return;
	}
	layout->in_memory |= bit % (8 * scalar.size) != 0;
	add_leaf(layout, bit,
		 type.kind == CXType_Bool	  ? 1
		 : type.kind == CXType_LongDouble ? X87_BITS
						  : 8 * scalar.size,
		 scalar.kind != VALUE_FLOAT);
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the type */
static void add_type(struct pool *pool, struct type_layout *layout, CXType type, size_t bit)
{
	struct cursors fields;
	CXType element;

	type = clang_getCanonicalType(type);
	element = clang_getElementType(type);
	if (type.kind == CXType_ConstantArray || type.kind == CXType_Complex) {
		size_t step = 8 * (size_t)clang_Type_getSizeOf(element);

		for (size_t at = 0; step && at < 8 * (size_t)clang_Type_getSizeOf(type); at += step)
			add_type(pool, layout, element, bit + at);
		return;
	}
	if (type.kind == CXType_IncompleteArray) {
		layout->problem = "ends in an array of no stated size";
		return;
	}
	if (type.kind != CXType_Record) {
		add_scalar(layout, type, bit);
		return;
	}
	fields = type_fields(pool, type);
	for (size_t i = 0; i < fields.count; i++) {
		size_t at = bit + (size_t)clang_Cursor_getOffsetOfField(fields.list[i]);

		if (clang_Cursor_isBitField(fields.list[i]))
			add_leaf(layout, at, (size_t)clang_getFieldDeclBitWidth(fields.list[i]),
				 true);
		else
			add_type(pool, layout, clang_getCursorType(fields.list[i]), at);
	}
}

struct type_layout type_layout(struct pool *pool, CXType type)
{
	long long size = clang_Type_getSizeOf(clang_getCanonicalType(type));
	struct type_layout layout = {0};

	if (size <= 0 || size > TYPE_SIZE_MAX) {
		layout.problem = size > 0 ? "is larger than 1 MiB" : "has a type of unknown size";
		return layout;
	}
	layout.size = (size_t)size;
	layout.mask = pool_alloc(pool, layout.size, 1);
	add_type(pool, &layout, type, 0);
	for (size_t i = 0; i < layout.size; i++)
		layout.has_padding |= layout.mask[i] != UINT8_MAX;
	layout.in_memory |= layout.size > 16;
	if (clang_getCanonicalType(type).kind == CXType_Complex && layout.is_x87)
		layout.problem = "is a complex long double, which cannot cross";
	return layout;
}

static void take_registers(struct type_homes *used, const struct type_layout *layout,
			   struct plan_value *value)
{
	for (size_t i = 0; i * 8 < layout->size; i++)
		value->homes[i] =
			(uint8_t)(layout->is_integer[i] ? PLAN_HOME_INTEGER + used->integers++
							: PLAN_HOME_VECTOR + used->vectors++);
}

void type_house_result(struct type_homes *used, const struct type_layout *layout,
		       struct plan_value *value)
{
	if (layout->in_memory)
		used->integers++;
	if (layout->in_memory || layout->is_x87)
		value->homes[0] = layout->in_memory ? PLAN_HOME_MEMORY : PLAN_HOME_X87;
	else
		take_registers(&(struct type_homes){0}, layout, value);
}

void type_house_parameter(struct type_homes *used, const struct type_layout *layout,
			  size_t alignment, struct plan_value *value)
{
	struct type_homes after = *used;

	if (!layout->in_memory && !layout->is_x87) {
		take_registers(&after, layout, value);
		if (after.integers <= INTEGER_REGISTERS && after.vectors <= VECTOR_REGISTERS) {
			*used = after;
			return;
		}
	}
	used->stack += alignment > 8 ? used->stack % 16 : 0;
	value->homes[0] = PLAN_HOME_MEMORY;
	value->stack = (uint16_t)used->stack;
	used->stack += (unsigned)(layout->size + -layout->size % 8);
}
