// SPDX-License-Identifier: GPL-2.0-only OR ISC
/* /dev/smod, and the calls that the daemon makes on it. */
#include <linux/capability.h>
#include <linux/device.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/slab.h>

#include "args.h"
#include "image.h"
#include "session.h"

/* What one open file has added. */
struct smod_ring {
	struct xarray keys; /* by m_id */
	u32 next_id;
};

static int add(struct smod_ring *ring, const void __user *from)
{
	struct smod_add_args args;
	struct smod_key *key;
	u32 m_id;
	int err;

	err = smod_copy_args(&args, sizeof(args), from);
	if (err)
		return err;
	key = smod_key_new(&args);
	if (IS_ERR(key))
		return PTR_ERR(key);
	err = xa_alloc_cyclic(&ring->keys, &m_id, key, xa_limit_31b,
			      &ring->next_id, GFP_KERNEL_ACCOUNT);
	if (err < 0) {
		smod_key_put(key);
		return err;
	}
	return m_id;
}

static int remove(struct smod_ring *ring, const void __user *from)
{
	struct smod_remove_args args;
	struct smod_key *key;
	int err;

	err = smod_copy_args(&args, sizeof(args), from);
	if (err)
		return err;
	if (args.flags & ~SMOD_REMOVE_GENTLY)
		return -EINVAL;
	key = args.m_id ? xa_erase(&ring->keys, args.m_id) : NULL;
	if (!key)
		return -ENOENT;
	if (!(args.flags & SMOD_REMOVE_GENTLY)) {
		smod_key_wipe(key);
		smod_session_end_all(key);
	}
	smod_key_put(key);
	return 0;
}

static int find(struct smod_ring *ring, const void __user *from)
{
	struct smod_find_args args;
	struct smod_key *key;
	int result;

	result = smod_copy_args(&args, sizeof(args), from);
	if (result)
		return result;
	xa_lock(&ring->keys);
	key = xa_load(&ring->keys, args.m_id);
	if (key)
		smod_key_get(key);
	xa_unlock(&ring->keys);
	if (!key)
		return -ENOENT;
	result = smod_image_open(key, &args);
	smod_key_put(key);
	return result;
}

static int start_session(const void __user *from)
{
	struct smod_start_args args;

	return smod_copy_args(&args, sizeof(args), from) ?:
		       smod_session_start(&args);
}

static long device_ioctl(struct file *file, unsigned int command,
			 unsigned long argument)
{
	const void __user *from = (const void __user *)argument;

	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;
	switch (command) {
	case SMOD_ADD:
		return add(file->private_data, from);
	case SMOD_REMOVE:
		return remove(file->private_data, from);
	case SMOD_FIND:
		return find(file->private_data, from);
	case SMOD_START_SESSION:
		return start_session(from);
	default:
		return -ENOTTY;
	}
}

static int device_open(struct inode *inode, struct file *file)
{
	struct smod_ring *ring = kzalloc(sizeof(*ring), GFP_KERNEL_ACCOUNT);

	if (!ring)
		return -ENOMEM;
	xa_init_flags(&ring->keys, XA_FLAGS_ALLOC1 | XA_FLAGS_ACCOUNT);
	file->private_data = ring;
	return nonseekable_open(inode, file);
}

static int device_release(struct inode *inode, struct file *file)
{
	struct smod_ring *ring = file->private_data;
	struct smod_key *key;
	unsigned long m_id;

	xa_for_each(&ring->keys, m_id, key)
		smod_key_put(key);
	xa_destroy(&ring->keys);
	kfree(ring);
	return 0;
}

static const struct file_operations device_fops = {
	.owner = THIS_MODULE,
	.open = device_open,
	.unlocked_ioctl = device_ioctl,
	.release = device_release,
};

static ssize_t keys_show(struct device *device, struct device_attribute *attr,
			 char *text)
{
	return sysfs_emit(text, "%d\n", atomic_read(&smod_key_count));
}
static DEVICE_ATTR_RO(keys);

static ssize_t plaintexts_show(struct device *device,
			       struct device_attribute *attr, char *text)
{
	return sysfs_emit(text, "%d\n", atomic_read(&smod_plaintext_count));
}
static DEVICE_ATTR_RO(plaintexts);

static ssize_t sessions_show(struct device *device,
			     struct device_attribute *attr, char *text)
{
	return sysfs_emit(text, "%d\n", atomic_read(&smod_session_count));
}
static DEVICE_ATTR_RO(sessions);

static struct attribute *smod_attrs[] = {
	&dev_attr_keys.attr,
	&dev_attr_plaintexts.attr,
	&dev_attr_sessions.attr,
	NULL,
};
ATTRIBUTE_GROUPS(smod);

static struct miscdevice smod_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = SMOD_DEVICE_NAME,
	.fops = &device_fops,
	.groups = smod_groups,
	.mode = 0600,
};
module_misc_device(smod_device);

MODULE_DESCRIPTION("SecModule: keys and shared memory for protected libraries");
MODULE_SOFTDEP("pre: gcm");
/* The memory notifiers and the cipher are exported to GPL modules only. */
MODULE_LICENSE("Dual BSD/GPL");
