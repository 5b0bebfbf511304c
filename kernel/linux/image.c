// SPDX-License-Identifier: GPL-2.0-only OR ISC
#include <linux/anon_inodes.h>
#include <linux/cred.h>
#include <linux/file.h>
#include <linux/module.h>
#include <linux/sched/coredump.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>

#include "compat.h"
#include "image.h"

struct smod_image {
	struct smod_key *key;
	kuid_t handle_uid;
	u8 *preamble;
	size_t preamble_size; /* whole pages */
};

bool smod_caller_is_private(void)
{
	return get_dumpable(current->mm) == SUID_DUMP_DISABLE;
}

static size_t image_size(const struct smod_image *image)
{
	return image->preamble_size + image->key->size;
}

static struct smod_image *image_of(const struct vm_area_struct *vma)
{
	return vma->vm_file->private_data;
}

static void image_vm_open(struct vm_area_struct *vma)
{
	smod_key_share_plaintext(image_of(vma)->key);
}

static void image_vm_close(struct vm_area_struct *vma)
{
	smod_key_leave_plaintext(image_of(vma)->key);
}

static vm_fault_t image_fault(struct vm_fault *vmf)
{
	const struct smod_image *image = image_of(vmf->vma);
	size_t at = vmf->pgoff << PAGE_SHIFT;

	if (vmf->pgoff >= DIV_ROUND_UP(image_size(image), PAGE_SIZE))
		return VM_FAULT_SIGBUS;
	if (at < image->preamble_size)
		vmf->page = vmalloc_to_page(image->preamble + at);
	else
		vmf->page = vmalloc_to_page(image->key->plaintext +
					    (at - image->preamble_size));
	get_page(vmf->page);
	return 0;
}

static const struct vm_operations_struct image_vm_ops = {
	.open = image_vm_open,
	.close = image_vm_close,
	.fault = image_fault,
};

static int image_mmap(struct file *file, struct vm_area_struct *vma)
{
	const struct smod_image *image = file->private_data;
	int err;

	if (!uid_eq(current_euid(), image->handle_uid) ||
	    !smod_caller_is_private())
		return -EPERM;
	if (vma->vm_flags & VM_MAYSHARE)
		return -EINVAL;
	err = smod_key_use_plaintext(image->key);
	if (err)
		return err;
	smod_change_vm_flags(vma, VM_DONTDUMP | VM_DONTEXPAND, 0);
	vma->vm_ops = &image_vm_ops;
	return 0;
}

static loff_t image_llseek(struct file *file, loff_t offset, int whence)
{
	const struct smod_image *image = file->private_data;

	return fixed_size_llseek(file, offset, whence, image_size(image));
}

static void image_free(struct smod_image *image)
{
	smod_key_put(image->key);
	vfree(image->preamble);
	kfree(image);
}

static int image_release(struct inode *inode, struct file *file)
{
	image_free(file->private_data);
	return 0;
}

static const struct file_operations image_fops = {
	.owner = THIS_MODULE,
	.llseek = image_llseek,
	.mmap = image_mmap,
	.release = image_release,
};

static int fill(struct smod_image *image, const struct smod_find_args *args)
{
	image->handle_uid = make_kuid(current_user_ns(), args->handle_uid);
	if (!uid_valid(image->handle_uid))
		return -EINVAL;
	if (args->preamble_size > SMOD_SIZE_MAX)
		return -EFBIG;
	if (!args->preamble_size)
		return 0;
	image->preamble_size = PAGE_ALIGN(args->preamble_size);
	image->preamble =
		__vmalloc(image->preamble_size, SMOD_GFP | __GFP_ZERO);
	if (!image->preamble)
		return -ENOMEM;
	if (copy_from_user(image->preamble, u64_to_user_ptr(args->preamble),
			   args->preamble_size))
		return -EFAULT;
	return 0;
}

int smod_image_open(struct smod_key *key, const struct smod_find_args *args)
{
	struct smod_image *image = kzalloc(sizeof(*image), SMOD_GFP);
	int fd;

	if (!image)
		return -ENOMEM;
	image->key = smod_key_get(key);
	fd = fill(image, args);
	if (!fd)
		fd = anon_inode_getfd("[smod-image]", &image_fops, image,
				      O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		image_free(image);
	return fd;
}

struct smod_key *smod_image_key(int fd)
{
	struct smod_key *key = ERR_PTR(-EBADF);
	struct file *file = fget(fd);

	if (!file)
		return key;
	if (file->f_op == &image_fops) {
		const struct smod_image *image = file->private_data;

		key = smod_key_get(image->key);
	}
	fput(file);
	return key;
}
