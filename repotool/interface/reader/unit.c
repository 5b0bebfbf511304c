#include "repotool/interface/reader/unit.h"

#include <stdlib.h>
#include <string.h>

#include "common/cleanup.h"

#define PRELUDE "/secmodule/prelude.h"
#define CONSTANT "__smod_constant_"

/* Takes the place of the first letter of a structure that a header defines too. */
#define RENAMED '$'

static size_t offset_of(const struct unit *unit, CXSourceLocation location)
{
	unsigned offset;
	CXFile file;

	clang_getExpansionLocation(location, &file, NULL, NULL, &offset);
	return file && clang_File_isEqual(file, clang_getFile(unit->parsed, unit->source->name))
		       ? offset
		       : SIZE_MAX;
}

static const char *place_of(const struct unit *unit, CXSourceLocation location)
{
	size_t offset = offset_of(unit, location);

	return offset < strlen(unit->source->text) ? unit->source->text + offset : NULL;
}

const char *unit_where(const struct unit *unit, CXCursor declaration)
{
	return place_of(unit, clang_getCursorLocation(declaration));
}

const struct mark *unit_mark(struct unit *unit, CXCursor declaration)
{
	static const struct mark none;
	size_t start = offset_of(unit, clang_getRangeStart(clang_getCursorExtent(declaration)));

	for (size_t i = 0; i < unit->marked.mark_count; i++) {
		if (unit->marked.marks[i].before != start)
			continue;
		unit->marked.marks[i].used = true;
		return &unit->marked.marks[i];
	}
	return &none;
}

long long unit_constant(struct unit *unit, const char *text, const char *where)
{
	for (size_t i = 0; i < unit->constant_count; i++)
		if (strcmp(unit->constants[i].text, text) == 0)
			return unit->constants[i].value;
	POOL_PUSH(unit->source->pool, unit->constants, unit->constant_count,
		  (struct unit_constant){text, where, 1});
	unit->stale = true;
	return 1;
}

static size_t word_length(const char *at)
{
	return strspn(at, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_");
}

static bool is_same_field(struct pool *pool, CXCursor ours, CXCursor theirs)
{
	return strcmp(type_text(pool, clang_getCursorSpelling(ours)),
		      type_text(pool, clang_getCursorSpelling(theirs))) == 0 &&
	       clang_Cursor_getOffsetOfField(ours) == clang_Cursor_getOffsetOfField(theirs) &&
	       (clang_equalTypes(clang_getCanonicalType(clang_getCursorType(ours)),
				 clang_getCanonicalType(clang_getCursorType(theirs))) ||
		(clang_Cursor_isAnonymous(clang_getTypeDeclaration(clang_getCursorType(theirs))) &&
		 clang_Type_getSizeOf(clang_getCursorType(ours)) ==
			 clang_Type_getSizeOf(clang_getCursorType(theirs))));
}

static int compare_fields(const struct unit *unit, const char *where, struct cursors ours,
			  struct cursors theirs)
{
	struct pool *pool = unit->source->pool;

	for (size_t i = 0; i < theirs.count; i++) {
		CXCursor field = theirs.list[i];

		if (i == ours.count || !is_same_field(pool, ours.list[i], field))
			return source_error(
				unit->source,
				i < ours.count ? unit_where(unit, ours.list[i]) : where,
				"this disagrees with the header, whose field %zu is \"%s\", of type %s",
				i + 1, type_text(pool, clang_getCursorSpelling(field)),
				type_text(pool, clang_getTypeSpelling(clang_getCursorType(field))));
	}
	if (ours.count > theirs.count)
		return source_error(unit->source, unit_where(unit, ours.list[theirs.count]),
				    "this disagrees with the header, which has no such field");
	return 1;
}

int unit_description(const struct unit *unit, CXType record, struct cursors *fields)
{
	struct pool *pool = unit->source->pool;
	CXCursor definition = clang_getTypeDeclaration(clang_getCanonicalType(record));
	const char *name = type_name(pool, record);

	*fields = type_fields(pool, record);
	if (unit_where(unit, clang_getCursorDefinition(definition)))
		return 1;
	for (size_t i = 0; i < unit->structures.count; i++) {
		CXCursor ours = unit->structures.list[i];
		const char *where = unit_where(unit, ours);
		struct cursors theirs = *fields;

		if (word_length(where) != strlen(name) || strncmp(where, name, strlen(name)) != 0)
			continue;
		*fields = type_fields(pool, clang_getCursorType(ours));
		return compare_fields(unit, where, *fields, theirs);
	}
	return 0;
}

static bool begins(const char *text, const char *prefix)
{
	return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* Returns true if the next parse will not have this error. */
static bool mend(struct unit *unit, const char *where, const char *message)
{
	struct pool *pool = unit->source->pool;
	const char *word = pool_copy(pool, where, word_length(where));
	char *code = unit->marked.code + (where - unit->source->text);
	const char *after = code + strlen(word);

	if (begins(message, "redefinition of '") && after[strspn(after, " \n")] == '{' &&
	    *code != RENAMED) {
		*code = RENAMED;
		return true;
	}
	if (!begins(message, "unknown type name") || unit->marked.includes || !*word)
		return false;
	words_add(pool, &unit->unknown_types, word);
	return true;
}

static int show(const struct unit *unit, CXDiagnostic diagnostic, const char *message)
{
	CXSourceLocation location = clang_getDiagnosticLocation(diagnostic);
	size_t offset = offset_of(unit, location), size = strlen(unit->source->text), line = 0;
	CXDiagnosticSet notes = clang_getChildDiagnostics(diagnostic);
	struct pool *pool = unit->source->pool;

	if (offset == SIZE_MAX)
		return source_error(
			unit->source, unit->marked.module_where,
			"in a header: %s; give the -I and -D that it needs with --cflags",
			type_text(pool, clang_formatDiagnostic(
						diagnostic, CXDiagnostic_DisplaySourceLocation)));
	if (offset > size && unit->constant_count) {
		unsigned number;

		clang_getExpansionLocation(location, NULL, &number, NULL, NULL);
		line = number - source_line(unit->source, unit->source->text + size) - 1;
		line = line < unit->constant_count ? line : unit->constant_count - 1;
		return source_error(unit->source, unit->constants[line].where,
				    "\"%s\" is neither an argument nor a constant",
				    unit->constants[line].text);
	}
	if (begins(message, "conflicting types") && clang_getNumDiagnosticsInSet(notes))
		message = pool_format(pool, "%s: it disagrees with %s", message,
				      type_text(pool, clang_formatDiagnostic(
							      clang_getDiagnosticInSet(notes, 0),
							      CXDiagnostic_DisplaySourceLocation)));
	if (strstr(message, "file not found"))
		message = pool_format(pool, "%s; give its folder with --cflags -IDIR", message);
	return source_error(unit->source, unit->source->text + (offset < size ? offset : size),
			    "%s", message);
}

/* Only the first error is shown, and only once nothing more can be mended. */
static int check_errors(struct unit *unit)
{
	int result = 0;

	for (int shows = 0; shows < 2 && !unit->stale; shows++) {
		for (unsigned i = 0; !result && i < clang_getNumDiagnostics(unit->parsed); i++) {
			CXDiagnostic diagnostic = clang_getDiagnostic(unit->parsed, i);
			const char *message = type_text(unit->source->pool,
							clang_getDiagnosticSpelling(diagnostic));
			const char *where = place_of(unit, clang_getDiagnosticLocation(diagnostic));
			bool is_error =
				clang_getDiagnosticSeverity(diagnostic) >= CXDiagnostic_Error;

			if (is_error && shows)
				result = show(unit, diagnostic, message);
			else if (is_error && where)
				unit->stale |= mend(unit, where, message);
			clang_disposeDiagnostic(diagnostic);
		}
	}
	return result;
}

static enum CXChildVisitResult visit(CXCursor cursor, CXCursor parent, CXClientData context)
{
	struct unit *unit = context;
	struct pool *pool = unit->source->pool;
	const char *name;

	(void)parent;
	if (offset_of(unit, clang_getCursorLocation(cursor)) == SIZE_MAX)
		return CXChildVisit_Continue;
	name = type_text(pool, clang_getCursorSpelling(cursor));
	if (cursor.kind == CXCursor_FunctionDecl)
		POOL_PUSH(pool, unit->functions.list, unit->functions.count, cursor);
	if (cursor.kind == CXCursor_StructDecl && clang_isCursorDefinition(cursor))
		POOL_PUSH(pool, unit->structures.list, unit->structures.count, cursor);
	if (cursor.kind == CXCursor_EnumConstantDecl && begins(name, CONSTANT))
		unit->constants[strtoul(name + strlen(CONSTANT), NULL, 10) % unit->constant_count]
			.value = clang_getEnumConstantDeclValue(cursor);
	return cursor.kind == CXCursor_EnumDecl ? CXChildVisit_Recurse : CXChildVisit_Continue;
}

static void parse_once(struct unit *unit)
{
	struct pool *pool = unit->source->pool;
	const char *prelude = unit->marked.includes
				      ? "#include <stddef.h>\n"
				      : "#include <stdbool.h>\n#include <stddef.h>\n"
					"#include <stdint.h>\n#include <sys/types.h>\n";
	const char *code = pool_format(pool, "%s\n", unit->marked.code);
	struct CXUnsavedFile files[2];
	struct words flags = {0};

	for (size_t i = 0; i < unit->unknown_types.count; i++)
		prelude = pool_format(pool, "%stypedef struct %s %s;\n", prelude,
				      unit->unknown_types.list[i], unit->unknown_types.list[i]);
	for (size_t i = 0; i < unit->constant_count; i++)
		code = pool_format(pool, "%senum { " CONSTANT "%zu = (%s) };\n", code, i,
				   unit->constants[i].text);
	files[0] = (struct CXUnsavedFile){unit->source->name, code, strlen(code)};
	files[1] = (struct CXUnsavedFile){PRELUDE, prelude, strlen(prelude)};
	WORDS_ADD(pool, &flags, "-xc", "-D_GNU_SOURCE", "-ferror-limit=0", "-fno-builtin",
		  "-fno-spell-checking", "-Werror=implicit-int", "-include", PRELUDE);
	for (size_t i = 0; i < unit->flags.count; i++)
		words_add(pool, &flags, unit->flags.list[i]);
	clang_disposeTranslationUnit(unit->parsed);
	unit->parsed = clang_parseTranslationUnit(unit->index, unit->source->name, flags.list,
						  (int)flags.count, files, COUNT_OF(files),
						  CXTranslationUnit_SkipFunctionBodies);
}

int unit_parse(struct unit *unit)
{
	int rounds = 0;

	unit->index = unit->index ? unit->index : clang_createIndex(0, 0);
	do {
		unit->stale = false;
		parse_once(unit);
		if (!unit->parsed || rounds++ == 8)
			return source_error(unit->source, unit->marked.module_where,
					    "libclang cannot read this; check --cflags");
		if (check_errors(unit) < 0)
			return -1;
	} while (unit->stale);
	unit->functions = unit->structures = (struct cursors){0};
	clang_visitChildren(clang_getTranslationUnitCursor(unit->parsed), visit, unit);
	return 0;
}

void unit_close(struct unit *unit)
{
	clang_disposeTranslationUnit(unit->parsed);
	if (unit->index)
		clang_disposeIndex(unit->index);
}
