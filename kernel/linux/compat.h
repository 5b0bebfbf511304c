/* SPDX-License-Identifier: GPL-2.0-only OR ISC */
/* Every difference between the kernels that the module builds for. */
#ifndef SMOD_COMPAT_H
#define SMOD_COMPAT_H

#include <linux/mm.h>
#include <linux/version.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 1, 0)
#error "smod needs Linux 6.1 or later"
#endif

#if !defined(CONFIG_X86_64) || !defined(CONFIG_MMU_NOTIFIER)
#error "smod needs CONFIG_X86_64 and CONFIG_MMU_NOTIFIER"
#endif

static inline void smod_change_vm_flags(struct vm_area_struct *vma,
					vm_flags_t set, vm_flags_t clear)
{
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 3, 0)
	vma->vm_flags = (vma->vm_flags | set) & ~clear;
#else
	vm_flags_mod(vma, set, clear);
#endif
}

static inline long smod_get_pages(struct mm_struct *mm, unsigned long start,
				  unsigned long count, unsigned int flags,
				  struct page **pages, int *locked)
{
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 5, 0)
	return get_user_pages_remote(mm, start, count, flags, pages, NULL,
				     locked);
#else
	return get_user_pages_remote(mm, start, count, flags, pages, locked);
#endif
}

static inline void smod_release_fault_lock(struct vm_fault *vmf)
{
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 6, 0)
	mmap_read_unlock(vmf->vma->vm_mm);
#else
	release_fault_lock(vmf);
#endif
}

#endif
