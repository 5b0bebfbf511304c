#include "repotool/signature/declared.h"

#include <stdio.h>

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

struct value_type declared_type(CXType type)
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

json_t *declared_signature(CXCursor function)
{
	struct signature signature;

	signature_begin(&signature, declared_type(clang_getCursorResultType(function)),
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
			      declared_type(type));
		clang_disposeString(name);
		clang_disposeString(spelling);
	}
	return signature.json;
}

bool declared_show_errors(CXTranslationUnit unit)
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
