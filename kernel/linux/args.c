// SPDX-License-Identifier: GPL-2.0-only OR ISC
#include <linux/uaccess.h>

#include "args.h"

int smod_copy_args(void *args, size_t size, const void __user *from)
{
	struct smod_header header;

	if (copy_from_user(&header, from, sizeof(header)))
		return -EFAULT;
	if (header.version != SMOD_ABI_VERSION)
		return -EPROTO;
	if (header.size < size)
		return -EINVAL;
	if (header.size > PAGE_SIZE)
		return -E2BIG;
	return copy_struct_from_user(args, size, from, header.size);
}
