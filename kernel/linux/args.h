/* SPDX-License-Identifier: GPL-2.0-only OR ISC */
/* Reads the sized, versioned argument of a call. */
#ifndef SMOD_ARGS_H
#define SMOD_ARGS_H

#include "uapi/smod.h"

int smod_copy_args(void *args, size_t size, const void __user *from);

#endif
