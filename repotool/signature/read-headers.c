/* Takes a compiler's options, -include among them, and prints the signatures that they declare. */
#include <stdio.h>
#include <stdlib.h>

#include "repotool/signature/declared.h"

/* Of several declarations, the first is the likeliest to have names. */
static void read_function(CXCursor function, json_t *signatures)
{
	CXString symbol = clang_Cursor_getMangling(function);

	if (!json_object_get(signatures, clang_getCString(symbol)))
		json_object_set_new(signatures, clang_getCString(symbol),
				    declared_signature(function));
	clang_disposeString(symbol);
}

static enum CXChildVisitResult visit(CXCursor cursor, CXCursor parent, CXClientData signatures)
{
	(void)parent;
	switch (cursor.kind) {
	case CXCursor_FunctionDecl:
	case CXCursor_CXXMethod:
		if (clang_getCanonicalType(clang_getCursorType(cursor)).kind ==
		    CXType_FunctionProto)
			read_function(cursor, signatures);
		return CXChildVisit_Continue;
	case CXCursor_Namespace:
	case CXCursor_LinkageSpec:
	case CXCursor_UnexposedDecl:
	case CXCursor_ClassDecl:
	case CXCursor_StructDecl:
		return CXChildVisit_Recurse;
	default:
		return CXChildVisit_Continue;
	}
}

int main(int argc, char **argv)
{
	struct CXUnsavedFile empty = {.Filename = "headers.c", .Contents = ""};
	CXIndex index = clang_createIndex(0, 0);
	CXTranslationUnit unit = clang_parseTranslationUnit(
		index, empty.Filename, (const char *const *)argv + 1, argc - 1, &empty, 1,
		CXTranslationUnit_SkipFunctionBodies);
	json_auto_t *signatures = json_object();
	bool failed = !unit || !signatures || declared_show_errors(unit);

	if (!failed) {
		clang_visitChildren(clang_getTranslationUnitCursor(unit), visit, signatures);
		failed = json_dumpf(signatures, stdout, JSON_COMPACT) < 0 || fflush(stdout) != 0;
	}
	clang_disposeTranslationUnit(unit);
	clang_disposeIndex(index);
	return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
