/* Splits one member: its code goes to the image, and the rest, with slots, to the stub archive. */
#ifndef REPOTOOL_IMPORT_CONVERT_H
#define REPOTOOL_IMPORT_CONVERT_H

#include "repotool/import/draft.h"
#include "repotool/import/object.h"

/* Changes the object, and adds it to the draft. The member's name must last as long as that. */
int convert_member(struct draft *draft, struct object *object, const char *member,
		   struct error *error);

#endif
