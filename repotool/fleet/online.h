/*
 * The verbs that use the network. libcurl is slow to load, so they are in a second build of
 * repotool, and in the first these functions only run that.
 */
#ifndef REPOTOOL_FLEET_ONLINE_H
#define REPOTOOL_FLEET_ONLINE_H

#include "repotool/command.h"

int online_push(struct command *command, struct error *error);
int online_sync(struct command *command, struct error *error);
int online_tags(struct command *command, struct error *error);

#endif
