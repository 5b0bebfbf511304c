/* What smod-run tells its audit library, in the program and in every descendant. */
#ifndef CLIENT_SDK_RUN_STUBS_H
#define CLIENT_SDK_RUN_STUBS_H

/* For each module, its soname and the path of its stub, each followed by a newline. */
#define STUBS_VARIABLE "SMOD_STUBS"

#endif
