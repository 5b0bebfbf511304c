/* What the verbs for keys share with those for backups. */
#ifndef REPOTOOL_KEYS_H
#define REPOTOOL_KEYS_H

#include "repotool/command.h"

/* Sets the parameter "key", unless uri is NULL. A path is made absolute, for the daemon. */
int keys_set_uri(json_t *parameters, const char *uri, struct error *error);

#endif
