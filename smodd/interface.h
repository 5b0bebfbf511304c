/*
 * The socket's interface as the method table gives it. The same text describes a method to
 * clients and checks its parameters, so the two can't differ.
 */
#ifndef SMODD_INTERFACE_H
#define SMODD_INTERFACE_H

#include "smodd/request.h"

#define VARLINK_SERVICE "org.varlink.service"
#define INTERFACE_FIELD_SIZE 64

/* Takes a name with its interface. NULL if there is no such method. */
const struct method *interface_find(const char *name);

/*
 * Are these the method's parameters? If not, names one that is missing, unknown, negative or of
 * the wrong type. An unknown one is refused because it may be a restriction that we would ignore.
 */
bool interface_accepts(const struct method *method, json_t *parameters,
		       char field[INTERFACE_FIELD_SIZE]);

#endif
