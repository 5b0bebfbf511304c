#include "repotool/interface/reader/plan.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "common/error.h"
#include "repotool/interface/reader/builder.h"
#include "repotool/signature/declared.h"

#define DEPTH_MAX 8
#define VALUES_MAX 1000000

/* NOLINTBEGIN(misc-no-recursion): types nest, as far as DEPTH_MAX */

int builder_refuse(const struct builder *builder, const struct member *member, const char *format,
		   ...)
{
	char problem[ERROR_TEXT_MAX];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(problem, sizeof(problem), format, arguments);
	va_end(arguments);
	return source_error(builder->unit->source, member->where, "%s %s", member->name, problem);
}

int builder_allow(const struct builder *builder, const struct member *member, unsigned words,
		  const char *what)
{
	unsigned others = member->mark->words & ~words;

	if (!others)
		return 0;
	return builder_refuse(builder, member, "is %s, so \"%s\" does not apply to it", what,
			      mark_name((enum mark_word)__builtin_ctz(others)));
}

uint32_t builder_text(struct builder *builder, const char *text)
{
	size_t count = builder->texts.count;

	for (size_t i = 0; i < count; i++)
		if (strcmp(builder->texts.list[i], text) == 0)
			return builder->places[i];
	words_add(builder->pool, &builder->texts, text);
	POOL_PUSH(builder->pool, builder->places, count,
		  (uint32_t)pool_append(builder->pool, &builder->bytes, text, strlen(text) + 1));
	return builder->places[count - 1];
}

uint32_t builder_add(struct builder *builder, struct plan_value value)
{
	POOL_PUSH(builder->pool, builder->values, builder->value_count, value);
	return (uint32_t)builder->value_count - 1;
}

static struct member member_of(struct builder *builder, CXCursor declaration,
			       const struct member *owner, size_t position)
{
	const char *name = type_text(builder->pool, clang_getCursorSpelling(declaration));
	const char *where = unit_where(builder->unit, declaration);

	return (struct member){
		.declaration = declaration,
		.type = clang_getCursorType(declaration),
		.name = *name ? name : pool_format(builder->pool, "argument %zu", position + 1),
		.where = where ? where : owner->where,
		.mark = unit_mark(builder->unit, declaration),
		.is_parameter = declaration.kind == CXCursor_ParmDecl,
	};
}

/* A field that only says how large a buffer is means nothing where that buffer is not lent. */
static bool measures_a_loan(const struct plan_value *fields, size_t count, size_t index)
{
	for (size_t i = 0; i < count; i++)
		for (size_t n = 0; fields[i].kind == PLAN_LOAN && n < 2; n++)
			if (fields[i].room.terms[n].source &&
			    fields[i].room.terms[n].offset == fields[index].offset)
				return true;
	return false;
}

static void add_fields(struct builder *builder, const struct plan_value *fields, size_t count,
		       bool lends, struct plan_value *record)
{
	record->kind = PLAN_RECORD;
	record->first = (uint32_t)builder->value_count;
	for (size_t i = 0; i < count; i++)
		if (fields[i].travels &&
		    (lends || (fields[i].kind != PLAN_LOAN && !measures_a_loan(fields, count, i))))
			builder_add(builder, fields[i]);
	record->count = (uint32_t)builder->value_count - record->first;
}

static int build_field(struct builder *builder, const struct member *field, struct setting setting,
		       struct plan_value *value, uint32_t *anchor)
{
	unsigned words = field->mark->words,
		 ways = (words & MARK(IN) ? PLAN_IN : 0) | (words & MARK(OUT) ? PLAN_OUT : 0);

	if (words & MARK(ANCHOR)) {
		if (!anchor || type_target(field->type, false).kind == CXType_Invalid)
			return builder_refuse(
				builder, field,
				"is an anchor, which is a pointer in a structure that is [kept]");
		*anchor = field->offset;
		return builder_allow(builder, field, MARK(ANCHOR), "an anchor");
	}
	if (words & MARK(PRIVATE))
		return builder_allow(builder, field, MARK(PRIVATE), "private");
	if (clang_Cursor_isBitField(field->declaration))
		return builder_refuse(builder, field,
				      "is a bit field beside pointers; make it [private]");
	if (builder_value(builder, field, setting, value) < 0)
		return -1;
	if (value->kind == PLAN_LOAN || value->kind == PLAN_CALLBACK || value->kind == PLAN_KEPT)
		ways = PLAN_IN;
	value->travels = (uint8_t)(value->kind == PLAN_RETURNED ? PLAN_OUT
				   : ways			? ways
								: PLAN_IN | PLAN_OUT);
	if (!setting.lends && value->kind == PLAN_RECORD)
		value->travels = 0;
	return 0;
}

int builder_record(struct builder *builder, const struct member *member, struct setting setting,
		   struct plan_value *value, uint32_t *anchor)
{
	struct plan_value *fields;
	struct cursors declared;
	int found = unit_description(builder->unit, member->type, &declared);

	if (found < 0)
		return -1;
	if (!found && !anchor)
		return builder_refuse(
			builder, member,
			"is a struct %s, which holds pointers; describe that structure in this file, "
			"or make this a [token]",
			type_name(builder->pool, member->type));
	setting.siblings.count = found ? declared.count : 0;
	setting.siblings.list = pool_alloc(builder->pool, declared.count, sizeof(struct member));
	fields = pool_alloc(builder->pool, declared.count, sizeof(*fields));
	for (size_t i = 0; i < setting.siblings.count; i++) {
		setting.siblings.list[i] = member_of(builder, declared.list[i], member, i);
		setting.siblings.list[i].offset =
			(uint32_t)(clang_Cursor_getOffsetOfField(declared.list[i]) / 8);
	}
	for (size_t i = 0; i < setting.siblings.count; i++)
		if (build_field(builder, &setting.siblings.list[i], setting, &fields[i], anchor) <
		    0)
			return -1;
	value->size = (uint32_t)clang_Type_getSizeOf(member->type);
	add_fields(builder, fields, setting.siblings.count, setting.lends, value);
	return 0;
}

static bool has_marked_fields(struct builder *builder, CXType type)
{
	struct cursors fields;

	if (clang_getCanonicalType(type).kind != CXType_Record)
		return false;
	if (unit_description(builder->unit, type, &fields) < 0)
		return true;
	for (size_t i = 0; i < fields.count; i++)
		if (unit_mark(builder->unit, fields.list[i])->words)
			return true;
	return false;
}

static int build_plain(struct builder *builder, const struct member *member, struct setting setting,
		       struct plan_value *value)
{
	struct type_layout layout = type_layout(builder->pool, member->type);
	unsigned ways = member->declaration.kind == CXCursor_FieldDecl ? MARK(IN) | MARK(OUT) : 0;
	bool is_struct = clang_getTypeDeclaration(clang_getCanonicalType(member->type)).kind ==
			 CXCursor_StructDecl;

	if (layout.problem)
		return builder_refuse(builder, member, "%s", layout.problem);
	if (builder_allow(builder, member, ways | MARK(FD), "no pointer") < 0)
		return -1;
	value->size = (uint32_t)layout.size;
	if (declared_type(member->type).kind == VALUE_SIGNED)
		value->flags |= PLAN_SIGNED;
	if (member->mark->words & MARK(FD)) {
		value->kind = PLAN_DESCRIPTOR;
		return clang_getCanonicalType(member->type).kind == CXType_Int
			       ? 0
			       : builder_refuse(builder, member,
						"is a descriptor, so it must be an int");
	}
	if (layout.has_pointer && !is_struct)
		return builder_refuse(
			builder, member,
			"is a union or an array with pointers in it, which cannot cross");
	if (layout.has_pointer || has_marked_fields(builder, member->type))
		return builder_record(builder, member, setting, value, NULL);
	value->kind = PLAN_DATA;
	if (layout.has_padding) {
		value->first = (uint32_t)pool_append(builder->pool, &builder->bytes, layout.mask,
						     layout.size);
		value->count = value->size;
	}
	return 0;
}

int builder_value(struct builder *builder, const struct member *member, struct setting setting,
		  struct plan_value *value)
{
	*value = (struct plan_value){.name = builder_text(builder, member->name),
				     .offset = member->offset};
	if (setting.depth++ == DEPTH_MAX || builder->value_count > VALUES_MAX)
		return builder_refuse(builder, member,
				      "is nested too deeply, or points to its own kind");
	if (member->is_result && clang_getCanonicalType(member->type).kind == CXType_Void)
		return builder_allow(builder, member, 0, "void");
	if (type_target(member->type, member->is_parameter).kind == CXType_Invalid)
		return build_plain(builder, member, setting, value);
	value->size = sizeof(void *);
	return builder_pointer(builder, member, setting, value);
}

static struct type_layout passed_layout(struct builder *builder, const struct member *member)
{
	if (type_target(member->type, member->is_parameter).kind != CXType_Invalid)
		return (struct type_layout){.size = sizeof(void *), .is_integer = {true}};
	return type_layout(builder->pool, member->type);
}

static struct members list_members(struct builder *builder, const struct member *owner, CXType type,
				   struct cursors parameters, uint32_t *size)
{
	static const struct mark none;
	struct members members = {
		pool_alloc(builder->pool, parameters.count + 1, sizeof(struct member)),
		parameters.count + 1};
	struct member *result = &members.list[parameters.count];

	for (size_t i = 0; i < parameters.count; i++)
		members.list[i] = member_of(builder, parameters.list[i], owner, i);
	*result = *owner;
	result->type = clang_getResultType(type);
	result->name = pool_format(builder->pool, "the result of %s", owner->name);
	result->is_parameter = false;
	result->is_result = true;
	/* These two are about a callback's result, and any other about the pointer to it. */
	if (owner->declaration.kind != CXCursor_FunctionDecl &&
	    !(owner->mark->words & (MARK(OPAQUE) | MARK(FD))))
		result->mark = &none;
	for (size_t i = 0; i < members.count; i++) {
		size_t own = passed_layout(builder, &members.list[i]).size;

		*size += own > 8 ? *size % 16 : 0;
		members.list[i].offset = *size;
		*size += (uint32_t)(own + -own % 8);
	}
	return members;
}

static struct cursors parameters_of(struct builder *builder, CXCursor declaration)
{
	struct cursors parameters = {0};

	if (declaration.kind != CXCursor_FunctionDecl)
		return type_callback_parameters(builder->pool, declaration);
	for (int i = 0; i < clang_Cursor_getNumArguments(declaration); i++)
		POOL_PUSH(builder->pool, parameters.list, parameters.count,
			  clang_Cursor_getArgument(declaration, (unsigned)i));
	return parameters;
}

int builder_function(struct builder *builder, const struct member *owner, CXType type,
		     struct setting setting, struct plan_value *record)
{
	struct cursors parameters = parameters_of(builder, owner->declaration);
	struct plan_value *values =
		pool_alloc(builder->pool, parameters.count + 1, sizeof(*values));
	struct type_homes used = {0};

	*record = (struct plan_value){.name = builder_text(builder, owner->name)};
	if (type.kind == CXType_FunctionProto && clang_isFunctionTypeVariadic(type))
		return builder_refuse(builder, owner,
				      "takes a variable number of arguments, which cannot cross");
	if (type.kind != CXType_FunctionProto ||
	    parameters.count != (size_t)clang_getNumArgTypes(type))
		return builder_refuse(builder, owner,
				      "does not declare its parameters; for none, write (void)");
	setting.siblings = list_members(builder, owner, type, parameters, &record->size);
	setting.lends = true;
	if (record->size > PLAN_BLOCK_MAX)
		return builder_refuse(builder, owner, "passes more than %d bytes by value",
				      PLAN_BLOCK_MAX);
	/* The result first, since it may take a register from the parameters. */
	for (size_t n = 0; n <= parameters.count; n++) {
		size_t i = n ? n - 1 : parameters.count;
		const struct member *member = &setting.siblings.list[i];
		struct type_layout layout = passed_layout(builder, member);

		setting.reach = n ? PLAN_IN : PLAN_OUT;
		if (builder_value(builder, member, setting, &values[i]) < 0)
			return -1;
		values[i].travels = (uint8_t)setting.reach;
		if (n)
			type_house_parameter(
				&used, &layout,
				layout.size > 8 ? (size_t)clang_Type_getAlignOf(member->type) : 8,
				&values[i]);
		else
			type_house_result(&used, &layout, &values[i]);
	}
	record->stack = (uint16_t)used.stack;
	add_fields(builder, values, parameters.count + 1, true, record);
	return 0;
}

/* NOLINTEND(misc-no-recursion) */

/* The plan knows every argument's place, also where a signature alone would lose track. */
static json_t *describe(const struct builder *builder, const struct member *function,
			const struct plan_value *record)
{
	json_t *json = declared_signature(function->declaration), *parameter;
	size_t i;

	json_array_foreach(json_object_get(json, "parameters"), i, parameter)
	{
		const struct plan_value *value = &builder->values[record->first + i];
		const char *kind = json_string_value(json_object_get(parameter, "kind"));

		if (word_is_among(kind, " signed unsigned pointer "))
			json_object_set_new(
				parameter, "place",
				json_integer(value->homes[0] == PLAN_HOME_MEMORY
						     ? PLAN_HOME_VECTOR + value->stack / 8
						     : value->homes[0]));
	}
	json_object_set_new(json, "name", json_string(function->name));
	json_object_set_new(json, "line",
			    json_integer(source_line(builder->unit->source, function->where)));
	return json;
}

static int by_name(const void *left, const void *right)
{
	const struct member *one = left, *other = right;
	int order = strcmp(one->name, other->name);

	return order ? order : (one->where > other->where) - (one->where < other->where);
}

static int build_functions(struct builder *builder, json_t *functions)
{
	const struct unit *unit = builder->unit;
	size_t count = unit->functions.count;
	struct member *members = pool_alloc(builder->pool, count, sizeof(*members));
	const struct member file = {.where = unit->marked.module_where};

	if (!count)
		return source_error(unit->source, file.where,
				    "this interface declares no function");
	for (size_t i = 0; i < count; i++) {
		members[i] = member_of(builder, unit->functions.list[i], &file, 0);
		members[i].name =
			type_text(builder->pool, clang_Cursor_getMangling(members[i].declaration));
		builder_add(builder, (struct plan_value){0});
	}
	qsort(members, count, sizeof(*members), by_name);
	for (size_t i = 0; i < count; i++) {
		struct plan_value record;

		if (i && strcmp(members[i].name, members[i - 1].name) == 0)
			return builder_refuse(builder, &members[i], "is declared twice");
		if (builder_function(builder, &members[i], clang_getCanonicalType(members[i].type),
				     (struct setting){0}, &record) < 0)
			return -1;
		builder->values[1 + i] = record;
		json_array_append_new(functions, describe(builder, &members[i], &record));
	}
	return 0;
}

int plan_build(struct unit *unit, struct pool_bytes *plan, json_t *functions)
{
	struct builder builder = {.unit = unit, .pool = unit->source->pool};
	struct plan header = {.magic = PLAN_MAGIC,
			      .function_count = (uint32_t)unit->functions.count};

	builder_text(&builder, "");
	builder_add(&builder, (struct plan_value){0});
	if (build_functions(&builder, functions) < 0)
		return -1;
	for (size_t i = 0; i < unit->marked.mark_count && !unit->stale; i++)
		if (!unit->marked.marks[i].used)
			source_warn(
				unit->source, unit->marked.marks[i].where,
				"these attributes belong to nothing that a declared function uses");
	header.value_count = (uint32_t)builder.value_count;
	*plan = (struct pool_bytes){0};
	pool_append(builder.pool, plan, &header, sizeof(header));
	pool_append(builder.pool, plan, builder.values,
		    builder.value_count * sizeof(*builder.values));
	pool_append(builder.pool, plan, builder.bytes.data, builder.bytes.size);
	return 0;
}
