/* Decides by its mark what a pointer is. One that is not described is refused. */
#include "repotool/interface/reader/builder.h"

#define WAYS (MARK(IN) | MARK(OUT))
#define SIZES (MARK(SIZE) | MARK(COUNT))

/* With a pointer to pointers, these are about the inner ones. */
#define INNER (MARK(STRING) | MARK(TOKEN) | MARK(RELEASE) | MARK(OPAQUE) | MARK(OWNED))

/* NOLINTBEGIN(misc-no-recursion): builder_value() bounds it */

static uint16_t flags_of(unsigned words)
{
	static const struct {
		unsigned word;
		uint16_t flag;
	} pairs[] = {{MARK(IN), PLAN_IN},	    {MARK(OUT), PLAN_OUT},
		     {MARK(STRING), PLAN_STRING},   {MARK(CREATE), PLAN_CREATE},
		     {MARK(RELEASE), PLAN_RELEASE}, {MARK(CURSOR), PLAN_CURSOR},
		     {MARK(OWNED), PLAN_OWNED}};
	uint16_t flags = 0;

	for (size_t i = 0; i < sizeof(pairs) / sizeof(pairs[0]); i++)
		flags |= words & pairs[i].word ? pairs[i].flag : 0;
	return flags;
}

/* What a pointer points to, as a member of its own. */
static struct member element_of(struct builder *builder, const struct member *pointer,
				CXType target, unsigned words)
{
	struct mark *mark = pool_alloc(builder->pool, 1, sizeof(*mark));

	*mark = (struct mark){.words = words, .where = pointer->mark->where};
	mark->values[MARK_TOKEN] = pointer->mark->values[MARK_TOKEN];
	return (struct member){.declaration = clang_getNullCursor(),
			       .type = target,
			       .name = pointer->name,
			       .where = pointer->where,
			       .mark = mark};
}

static uint32_t type_of(struct builder *builder, const char *given, CXType target)
{
	return builder_text(builder, given ? given : type_name(builder->pool, target));
}

static int build_callback(struct builder *builder, const struct member *member,
			  struct setting setting, CXType target, struct plan_value *value)
{
	struct plan_value record;

	if (setting.in_callback || !(setting.reach & PLAN_IN))
		return builder_refuse(
			builder, member,
			"is a function pointer, and only the program can give one, in a call");
	setting.in_callback = true;
	if (builder_allow(builder, member, MARK(CALLBACK) | MARK(OPAQUE) | MARK(FD), "a callback") <
		    0 ||
	    builder_function(builder, member, target, setting, &record) < 0)
		return -1;
	value->kind = PLAN_CALLBACK;
	value->first = builder_add(builder, record);
	return 0;
}

static int build_token(struct builder *builder, const struct member *member, struct setting setting,
		       CXType target, struct plan_value *value)
{
	unsigned ways = member->declaration.kind == CXCursor_FieldDecl ? WAYS : 0;

	if (setting.in_callback && setting.reach & PLAN_OUT)
		return builder_refuse(builder, member,
				      "is a token, which a callback can be given but cannot give");
	if (clang_getCanonicalType(target).kind == CXType_Void && !member->mark->values[MARK_TOKEN])
		return builder_refuse(builder, member,
				      "points to void, so its token needs a type: token=NAME");
	value->kind = PLAN_TOKEN;
	value->flags = flags_of(member->mark->words & MARK(RELEASE));
	value->type = type_of(builder, member->mark->values[MARK_TOKEN], target);
	return builder_allow(builder, member,
			     ways | MARK(TOKEN) | (setting.reach & PLAN_IN ? MARK(RELEASE) : 0),
			     "a token");
}

static int build_kept(struct builder *builder, const struct member *member, struct setting setting,
		      CXType target, struct plan_value *value)
{
	unsigned words = member->mark->words;
	struct member object = element_of(builder, member, target, 0);
	struct plan_value record = {.name = value->name};
	uint32_t anchor = UINT32_MAX;

	if (!member->is_parameter || setting.in_callback)
		return builder_refuse(builder, member,
				      "is not a function's parameter, so it can't be kept");
	if (target.kind != CXType_Record ||
	    clang_Type_getSizeOf(target) < (long long)sizeof(uint64_t) ||
	    clang_Type_getSizeOf(target) > TYPE_SIZE_MAX)
		return builder_refuse(
			builder, member,
			"is kept, so it must point to a defined structure of 8 bytes to 1 MiB");
	setting.reach = PLAN_IN | PLAN_OUT;
	setting.lends = words & WAYS;
	if (builder_allow(builder, member,
			  WAYS | MARK(KEPT) | (words & MARK(CREATE) ? MARK(CREATE) : MARK(RELEASE)),
			  "kept") < 0 ||
	    builder_record(builder, &object, setting, &record, &anchor) < 0)
		return -1;
	for (uint32_t i = 0; anchor == UINT32_MAX && i < record.count; i++)
		if (builder->values[record.first + i].offset < sizeof(uint64_t))
			return builder_refuse(
				builder, member,
				"needs room for its token: an [anchor], or 8 [private] bytes at the start");
	value->kind = PLAN_KEPT;
	value->flags = flags_of(words & (MARK(CREATE) | MARK(RELEASE))) |
		       (anchor != UINT32_MAX ? PLAN_ANCHORED : 0);
	value->first = builder_add(builder, record);
	value->count = anchor != UINT32_MAX ? anchor : 0;
	value->type = type_of(builder, member->mark->values[MARK_KEPT], target);
	return 0;
}

/* Is it the library's own memory, of which the program gets a copy? */
static bool is_returned(const struct member *member, struct setting setting)
{
	unsigned words = member->mark->words;

	if (member->is_parameter)
		return false;
	return setting.reach == PLAN_OUT || (words & (WAYS | SIZES)) == MARK(OUT);
}

static int check_buffer(const struct builder *builder, const struct member *member,
			struct setting setting, CXType target, unsigned words)
{
	bool is_bytes = target.kind == CXType_Void || clang_Type_getSizeOf(target) == 1;
	bool is_array = clang_getCanonicalType(member->type).kind == CXType_ConstantArray;
	bool returned = is_returned(member, setting);

	if (returned && setting.in_callback)
		return builder_refuse(
			builder, member,
			"is memory that a callback would hand to the library, which cannot cross");
	if (returned ? !(words & (MARK(STRING) | SIZES)) : !(words & WAYS))
		return builder_refuse(
			builder, member,
			"is a pointer that is not described; say what it is, as in %s",
			returned ? "[string], [size=N] or [token]"
				 : "[in, size=N], [out], [in, string], [token] or [opaque]");
	if (words & MARK(STRING) && !is_bytes)
		return builder_refuse(builder, member, "is a string, so it must point to char");
	if (is_bytes && !is_array && !(words & SIZES) &&
	    (!(words & MARK(STRING)) || !(returned || words & MARK(IN))))
		return builder_refuse(builder, member, "needs a size: size=N or count=N");
	if (!returned && words & MARK(OUT) &&
	    (clang_isConstQualifiedType(target) ||
	     (is_array && clang_isConstQualifiedType(clang_getCanonicalType(member->type)))))
		return builder_refuse(builder, member, "is const, so it can't be [out]");
	if (words & MARK(CURSOR) && member->declaration.kind != CXCursor_FieldDecl)
		return builder_refuse(builder, member,
				      "is no field of a structure, so it can't be a cursor");
	if (words & MARK(LENGTH) && !(words & MARK(OUT)))
		return builder_refuse(builder, member,
				      "is not [out], so \"length\" does not apply to it");
	return 0;
}

static int build_buffer(struct builder *builder, const struct member *member,
			struct setting setting, CXType target, struct plan_value *value)
{
	bool nested = type_target(target, false).kind != CXType_Invalid,
	     returned = is_returned(member, setting);
	unsigned inner = member->mark->words & (nested ? INNER | MARK(FD) : MARK(FD));
	unsigned words = member->mark->words & ~inner;
	long long elements = clang_getArraySize(clang_getCanonicalType(member->type));
	struct plan_value element = {.kind = PLAN_DATA, .size = 1, .name = value->name};
	struct setting within = setting;
	struct member target_member;

	if (words & MARK(STRING) && !(words & WAYS) && !returned)
		words |= MARK(IN);
	if (check_buffer(builder, member, setting, target, words) < 0 ||
	    builder_allow(builder, member,
			  inner | SIZES | MARK(STRING) |
				  (returned ? MARK(OUT) | MARK(OWNED)
					    : WAYS | MARK(LENGTH) | MARK(CURSOR)),
			  returned ? "the library's memory" : "a buffer") < 0)
		return -1;
	value->kind = returned ? PLAN_RETURNED : PLAN_LOAN;
	value->flags = flags_of(words);
	within.reach = returned ? PLAN_OUT : value->flags & (PLAN_IN | PLAN_OUT);
	within.siblings.count = 0;
	within.lends = true;
	target_member = element_of(builder, member, target, inner);
	if (target.kind != CXType_Void &&
	    builder_value(builder, &target_member, within, &element) < 0)
		return -1;
	value->first = builder_add(builder, element);
	if (words & MARK(STRING) && !(words & SIZES) && elements < 0)
		return 0;
	return amount_set(builder->unit, member, setting.siblings, element.size,
			  elements < 0 ? 1 : (size_t)elements, returned, value);
}

int builder_pointer(struct builder *builder, const struct member *member, struct setting setting,
		    struct plan_value *value)
{
	CXType target = clang_getCanonicalType(type_target(member->type, member->is_parameter));
	unsigned words = member->mark->words;
	bool is_field = member->declaration.kind == CXCursor_FieldDecl;
	/* In "[out, token] T **made", the token is what the pointer points to. */
	bool is_outer = type_target(target, false).kind != CXType_Invalid && words & (WAYS | SIZES);

	if (type_is_function(target))
		return build_callback(builder, member, setting, target, value);
	if (words & MARK(KEPT))
		return build_kept(builder, member, setting, target, value);
	if (words & MARK(TOKEN) && !is_outer)
		return build_token(builder, member, setting, target, value);
	if (!(words & MARK(OPAQUE)) || is_outer)
		return build_buffer(builder, member, setting, target, value);
	value->kind = PLAN_OPAQUE;
	return builder_allow(builder, member, MARK(OPAQUE) | (is_field ? WAYS : 0), "opaque");
}

/* NOLINTEND(misc-no-recursion) */
