/* A link with modules: gcc on their stubs and the bootstrap, then the note, then the stripping. */
#ifndef CLIENT_SDK_SGCC_LINK_H
#define CLIENT_SDK_SGCC_LINK_H

#include "client-sdk/sgcc/modules.h"
#include "client-sdk/sgcc/workspace.h"

/* The workspace must be open. Returns gcc's exit status, or -1. */
int link_program(const struct workspace *workspace, const struct arguments *arguments,
		 const struct modules *modules, struct error *error);

/* After a failure, removes the program of an earlier link, as ld would. */
void link_remove_output(const struct arguments *arguments);

#endif
