/* How user space makes a call of smod.ko's. Needs no C library. */
#ifndef KERNEL_DEVICE_IOCTL_H
#define KERNEL_DEVICE_IOCTL_H

#include "kernel/bare.h"
#include "kernel/linux/uapi/smod.h"

/* The address of an argument of that type, with its header and these fields. */
#define DEVICE_ARGS(type, ...) \
	(&(struct type){.header = {sizeof(struct type), SMOD_ABI_VERSION}, __VA_ARGS__})

#endif
