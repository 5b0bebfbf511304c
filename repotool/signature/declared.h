/* Signatures from what libclang has parsed. Only the programs that link libclang use this. */
#ifndef REPOTOOL_SIGNATURE_DECLARED_H
#define REPOTOOL_SIGNATURE_DECLARED_H

#include <clang-c/Index.h>

#include "repotool/signature/signature.h"

struct value_type declared_type(CXType type);

/* The caller releases it. */
json_t *declared_signature(CXCursor function);

/* Returns whether there were any. */
bool declared_show_errors(CXTranslationUnit unit);

#endif
