/*
 * Large-file twins. With _FILE_OFFSET_BITS=64, which Meson always sets, a library's header may
 * turn gzopen into gzopen64, although on x86-64 the two are copies of one function. A rule on the
 * first must then hold for the second. The name alone proves nothing (sqlite3_bind_int64), so the
 * code has to be the same too.
 */
#ifndef REPOTOOL_IMPORT_TWINS_H
#define REPOTOOL_IMPORT_TWINS_H

#include "repotool/import/entries.h"

/* Tells the functions of each pair in the section. Symbols must not have moved to slots yet. */
void twins_find(struct functions *functions, const struct code *code);

#endif
