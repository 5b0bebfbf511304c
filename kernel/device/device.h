/* The daemon on the kernel backend: it keeps /dev/smod open, and no key or plaintext. */
#ifndef KERNEL_DEVICE_DEVICE_H
#define KERNEL_DEVICE_DEVICE_H

#include "kernel/backend.h"

/* Usable once the device is open. Only handle_uid will be able to map images. */
extern const struct backend backend_kernel;

/* ERROR_NOT_FOUND if smod.ko is not loaded. */
int device_open(uid_t handle_uid, struct error *error);

#endif
