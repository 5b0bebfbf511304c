/* What the methods for keys share with those for backups. */
#ifndef SMODD_METHODS_KEYS_H
#define SMODD_METHODS_KEYS_H

#include "smodd/request.h"

/*
 * Refuses the parameter "key" to all but root: its URI can name a library for the daemon to load.
 */
int check_may_name_key(struct request *request, struct error *error);

/* Sets the reply's field "key_id" to that of a certificate. */
int reply_key_id(struct request *request, const char *certificate, struct error *error);

#endif
