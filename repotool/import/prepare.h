/* Changes to an object that keep what it does, and leave only the code to be dealt with. */
#ifndef REPOTOOL_IMPORT_PREPARE_H
#define REPOTOOL_IMPORT_PREPARE_H

#include "repotool/import/object.h"

/*
 * Drops whatever a program does not need and might give code away: debug data, LTO bytecode and
 * every unknown section that is not loaded. Fails for an object that has nothing but bytecode, or
 * whose code cannot be protected. Afterwards relocations and symbols of code are in bounds.
 */
int prepare_sections(struct object *object, struct error *error);

/*
 * Sends each constructor and destructor through a jump of its own, named by a symbol that is
 * marked runs_once. The function itself stays an ordinary one, wherever it is defined.
 */
void prepare_constructors(struct object *object);

#endif
