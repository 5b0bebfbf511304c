/* Takes a compiler's options, -include among them, and prints the signatures that they declare. */
#include <clang-c/Index.h>
#include <stdio.h>
#include <stdlib.h>

#include "repotool/signature/signature.h"

static enum value_kind kind_of(CXType type)
{
	if (type.kind == CXType_Void)
		return VALUE_VOID;
	if (type.kind >= CXType_Bool && type.kind <= CXType_UInt128)
		return VALUE_UNSIGNED;
	if (type.kind >= CXType_Char_S && type.kind <= CXType_Int128)
		return VALUE_SIGNED;
	switch (type.kind) {
	case CXType_Float:
	case CXType_Double:
	case CXType_LongDouble:
		return VALUE_FLOAT;
	case CXType_Pointer:
	case CXType_LValueReference:
	case CXType_RValueReference:
	/* As parameters, these are pointers too. */
	case CXType_ConstantArray:
	case CXType_IncompleteArray:
	case CXType_VariableArray:
	case CXType_FunctionProto:
	case CXType_FunctionNoProto:
		return VALUE_POINTER;
	case CXType_Record:
		return clang_isPODType(type) ? VALUE_RECORD : VALUE_OTHER;
	default:
		return VALUE_OTHER;
	}
}

static struct value_type describe(CXType type)
{
	type = clang_getCanonicalType(type);
	if (type.kind == CXType_Enum)
		type = clang_getCanonicalType(
			clang_getEnumDeclIntegerType(clang_getTypeDeclaration(type)));

	enum value_kind kind = kind_of(type);
	long long size =
		kind == VALUE_POINTER ? (long long)sizeof(void *) : clang_Type_getSizeOf(type);

	if (size <= 0)
		return (struct value_type){.kind = kind == VALUE_VOID ? kind : VALUE_OTHER};
	return (struct value_type){kind, (size_t)size, (size_t)clang_Type_getAlignOf(type)};
}

static void read_function(CXCursor function, json_t *signatures)
{
	CXString symbol = clang_Cursor_getMangling(function);
	struct signature signature;

	signature_begin(&signature, describe(clang_getCursorResultType(function)),
			clang_Cursor_isVariadic(function));
	if (function.kind == CXCursor_CXXMethod && !clang_CXXMethod_isStatic(function))
		signature_add(&signature, "this", "void *",
			      (struct value_type){VALUE_POINTER, sizeof(void *), 0});
	for (int i = 0; i < clang_Cursor_getNumArguments(function); i++) {
		CXCursor parameter = clang_Cursor_getArgument(function, (unsigned)i);
		CXType type = clang_getCursorType(parameter);
		CXString name = clang_getCursorSpelling(parameter);
		CXString spelling = clang_getTypeSpelling(type);

		signature_add(&signature, clang_getCString(name), clang_getCString(spelling),
			      describe(type));
		clang_disposeString(name);
		clang_disposeString(spelling);
	}
	/* Of several declarations, the first is the likeliest to have names. */
	if (json_object_get(signatures, clang_getCString(symbol)))
		json_decref(signature.json);
	else
		json_object_set_new(signatures, clang_getCString(symbol), signature.json);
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

static bool show_errors(CXTranslationUnit unit)
{
	bool any = false;

	for (unsigned i = 0; i < clang_getNumDiagnostics(unit); i++) {
		CXDiagnostic diagnostic = clang_getDiagnostic(unit, i);
		CXString text =
			clang_formatDiagnostic(diagnostic, CXDiagnostic_DisplaySourceLocation);

		if (clang_getDiagnosticSeverity(diagnostic) >= CXDiagnostic_Error) {
			fprintf(stderr, "%s\n", clang_getCString(text));
			any = true;
		}
		clang_disposeString(text);
		clang_disposeDiagnostic(diagnostic);
	}
	return any;
}

int main(int argc, char **argv)
{
	struct CXUnsavedFile empty = {.Filename = "headers.c", .Contents = ""};
	CXIndex index = clang_createIndex(0, 0);
	CXTranslationUnit unit = clang_parseTranslationUnit(
		index, empty.Filename, (const char *const *)argv + 1, argc - 1, &empty, 1,
		CXTranslationUnit_SkipFunctionBodies);
	json_auto_t *signatures = json_object();
	bool failed = !unit || !signatures || show_errors(unit);

	if (!failed) {
		clang_visitChildren(clang_getTranslationUnitCursor(unit), visit, signatures);
		failed = json_dumpf(signatures, stdout, JSON_COMPACT) < 0 || fflush(stdout) != 0;
	}
	clang_disposeTranslationUnit(unit);
	clang_disposeIndex(index);
	return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
