// SPDX-License-Identifier: GPL-2.0-only OR ISC
#include <linux/anon_inodes.h>
#include <linux/file.h>
#include <linux/mman.h>
#include <linux/module.h>
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>
#include <linux/uaccess.h>

#include "compat.h"
#include "session.h"

/* A fault also maps this many pages ahead, if the client has them ready. */
#define PAGES_AT_ONCE 32

/* Pages of the client's, on their way into the handle's page table. */
struct batch {
	struct smod_mirror *mirror;
	struct vm_area_struct *vma;
	unsigned long sequence;
	struct page *pages[PAGES_AT_ONCE];
	long count, next;
	bool writable;
};

static struct smod_session *session_of(struct smod_mirror *mirror)
{
	return container_of(mirror, struct smod_session, mirror);
}

void smod_mirror_clear(struct smod_mirror *mirror)
{
	/* Whoever held it is done, and whoever comes next sees the end. */
	spin_lock(&mirror->lock);
	spin_unlock(&mirror->lock);
	unmap_mapping_range(&mirror->areas, 0, 0, true);
}

static bool invalidate(struct mmu_interval_notifier *notifier,
		       const struct mmu_notifier_range *range,
		       unsigned long sequence)
{
	struct smod_mirror *mirror =
		container_of(notifier, struct smod_mirror, notifier);
	unsigned long end = min(range->end, TASK_SIZE_MAX);

	if (!mmu_notifier_range_blockable(range))
		return false;
	spin_lock(&mirror->lock);
	mmu_interval_set_seq(notifier, sequence);
	spin_unlock(&mirror->lock);
	if (range->event == MMU_NOTIFY_RELEASE)
		smod_session_end(session_of(mirror));
	else if (range->start < end)
		unmap_mapping_range(&mirror->areas, range->start,
				    end - range->start, true);
	return true;
}

static const struct mmu_interval_notifier_ops notifier_ops = {
	.invalidate = invalidate,
};

/* Returns the client's address space for mmput_async(), or NULL. */
static struct mm_struct *get_client(struct smod_mirror *mirror)
{
	/* Pairs with the store in smod_mirror_watch(). */
	struct mm_struct *client = smp_load_acquire(&mirror->client);

	if (!client || smod_session_has_ended(session_of(mirror)) ||
	    !mmget_not_zero(client))
		return NULL;
	return client;
}

/* The area in which the client itself could make this access, or NULL. */
static struct vm_area_struct *client_area(struct mm_struct *client,
					  unsigned long address, bool write)
{
	struct vm_area_struct *area = vma_lookup(client, address);

	if (!area || area->vm_flags & (VM_IO | VM_PFNMAP) ||
	    !(area->vm_flags & (write ? VM_WRITE : VM_READ | VM_WRITE)))
		return NULL;
	return area;
}

/* The processor lets a page be read that was mapped only for writing. */
static unsigned int gup_flags(const struct vm_area_struct *area, bool write)
{
	return write || !(area->vm_flags & VM_READ) ? FOLL_WRITE : 0;
}

/* May wait for as long as the client likes, so hold no lock. */
static struct page *fetch_page(struct mm_struct *client, unsigned long address,
			       bool write)
{
	struct vm_area_struct *area;
	struct page *page;
	long count = 0;
	int locked = 1;

	if (mmap_read_lock_killable(client))
		return NULL;
	area = client_area(client, address, write);
	if (area)
		count = smod_get_pages(client, address, 1,
				       gup_flags(area, write), &page, &locked);
	if (locked)
		mmap_read_unlock(client);
	return count > 0 ? page : NULL;
}

/*
 * Takes pages that are there already, for writing if that needs no copy. Taking
 * them so marks them dirty, which the handle's own writes would not. Returns
 * VM_FAULT_RETRY if the page has to be fetched first.
 */
static vm_fault_t collect(struct batch *batch, struct mm_struct *client,
			  const struct vm_fault *vmf, bool insist)
{
	unsigned long address = vmf->pgoff << PAGE_SHIFT, room, count;
	bool write = vmf->flags & FAULT_FLAG_WRITE;
	struct vm_area_struct *area = client_area(client, address, write);
	unsigned int flags;

	if (!area)
		return VM_FAULT_SIGSEGV;
	flags = gup_flags(area, write);
	room = pmd_addr_end(vmf->address, vmf->vma->vm_end) - vmf->address;
	count = min(room, area->vm_end - address) >> PAGE_SHIFT;
	count = min_t(unsigned long, count, PAGES_AT_ONCE);

	batch->writable = true;
	batch->count = smod_get_pages(client, address, count,
				      FOLL_WRITE | FOLL_NOFAULT, batch->pages,
				      NULL);
	if (batch->count > 0)
		return 0;
	batch->writable = flags & FOLL_WRITE;
	if (!batch->writable)
		batch->count = smod_get_pages(client, address, count,
					      FOLL_NOFAULT, batch->pages, NULL);
	if (batch->count > 0)
		return 0;
	if (!insist)
		return VM_FAULT_RETRY;
	batch->count =
		smod_get_pages(client, address, 1, flags, batch->pages, NULL);
	if (batch->count > 0)
		return 0;
	return batch->count == -ENOMEM ? VM_FAULT_OOM : VM_FAULT_SIGBUS;
}

/* Under the page table's lock. vmf_insert_pfn() would allocate under ours. */
static int set_entry(pte_t *entry, unsigned long address, void *context)
{
	struct batch *batch = context;
	struct smod_mirror *mirror = batch->mirror;
	vm_flags_t rights = VM_SHARED | VM_READ;
	pte_t value;

	if (batch->writable)
		rights |= VM_WRITE;
	value = mk_pte(batch->pages[batch->next++], vm_get_page_prot(rights));
	value = pte_mkspecial(batch->writable ? pte_mkdirty(value) : value);

	spin_lock(&mirror->lock);
	if (!mmu_interval_read_retry(&mirror->notifier, batch->sequence) &&
	    !smod_session_has_ended(session_of(mirror)) &&
	    pte_none(ptep_get(entry)))
		set_pte_at(batch->vma->vm_mm, address, entry, value);
	spin_unlock(&mirror->lock);
	return 0;
}

/* If the client has changed anything meanwhile, the access faults again. */
static vm_fault_t map_batch(struct batch *batch, unsigned long address)
{
	int err = apply_to_page_range(batch->vma->vm_mm, address,
				      batch->count << PAGE_SHIFT, set_entry,
				      batch);

	while (batch->count)
		put_page(batch->pages[--batch->count]);
	return err ? VM_FAULT_OOM : VM_FAULT_NOPAGE;
}

static vm_fault_t fetch_and_retry(struct mm_struct *client,
				  struct vm_fault *vmf)
{
	struct page *page;

	if (!(vmf->flags & FAULT_FLAG_ALLOW_RETRY))
		return VM_FAULT_SIGBUS;
	if (vmf->flags & FAULT_FLAG_RETRY_NOWAIT)
		return VM_FAULT_RETRY;
	smod_release_fault_lock(vmf);
	page = fetch_page(client, vmf->pgoff << PAGE_SHIFT,
			  vmf->flags & FAULT_FLAG_WRITE);
	if (page)
		put_page(page);
	return VM_FAULT_RETRY;
}

static vm_fault_t mirror_fault(struct vm_fault *vmf)
{
	struct smod_mirror *mirror = vmf->vma->vm_private_data;
	struct batch batch = { .mirror = mirror, .vma = vmf->vma };
	vm_fault_t result = VM_FAULT_RETRY;
	struct mm_struct *client;
	struct file *file;

	if (vmf->flags & FAULT_FLAG_INSTRUCTION)
		return VM_FAULT_SIGSEGV;
	client = get_client(mirror);
	if (!client)
		return VM_FAULT_SIGSEGV;

	batch.sequence = mmu_interval_read_begin(&mirror->notifier);
	if (mmap_read_trylock(client)) {
		/* Only a second try can report why a page can't be had. */
		result = collect(&batch, client, vmf,
				 !fault_flag_allow_retry_first(vmf->flags));
		mmap_read_unlock(client);
	}
	if (!result) {
		result = map_batch(&batch, vmf->address);
	} else if (result == VM_FAULT_RETRY) {
		/* Without the handle's lock, only this keeps the module in. */
		file = get_file(vmf->vma->vm_file);
		result = fetch_and_retry(client, vmf);
		fput(file);
	}
	mmput_async(client);
	return result;
}

/*
 * Starts over, so that the client copies the page if need be. Leaving that to
 * another fault would loop on an instruction that reads the page first. Without
 * VM_FAULT_NOPAGE the kernel would make the old entry writable.
 */
static vm_fault_t mirror_mkwrite(struct vm_fault *vmf)
{
	zap_vma_ptes(vmf->vma, vmf->address, PAGE_SIZE);
	return mirror_fault(vmf) | VM_FAULT_NOPAGE;
}

static int mirror_mprotect(struct vm_area_struct *vma, unsigned long start,
			   unsigned long end, unsigned long flags)
{
	return -EACCES;
}

static const struct vm_operations_struct mirror_vm_ops = {
	.fault = mirror_fault,
	.pfn_mkwrite = mirror_mkwrite,
	.mprotect = mirror_mprotect,
};

static int mirror_mmap(struct file *file, struct vm_area_struct *vma)
{
	if (vma->vm_flags & VM_EXEC)
		return -EPERM;
	smod_change_vm_flags(vma,
			     VM_PFNMAP | VM_IO | VM_DONTCOPY | VM_DONTEXPAND |
				     VM_DONTDUMP,
			     VM_MAYEXEC);
	vma->vm_private_data = file->private_data;
	vma->vm_ops = &mirror_vm_ops;
	return 0;
}

/* Only the handle's areas hold this file, so the handle has gone. */
static int mirror_release(struct inode *inode, struct file *file)
{
	struct smod_session *session = session_of(file->private_data);

	smod_session_end(session);
	fput(session->file);
	return 0;
}

static const struct file_operations mirror_fops = {
	.owner = THIS_MODULE,
	.mmap = mirror_mmap,
	.release = mirror_release,
};

static int lay_over_gaps(struct file *file, unsigned long at, unsigned long end)
{
	while (at < end) {
		unsigned long gap_end = end, next = end, result = 0;
		struct vm_area_struct *vma;

		if (mmap_read_lock_killable(current->mm))
			return -EINTR;
		vma = find_vma(current->mm, at);
		if (vma) {
			gap_end = min(vma->vm_start, end);
			next = vma->vm_end;
		}
		mmap_read_unlock(current->mm);
		if (at < gap_end)
			result = vm_mmap(file, at, gap_end - at,
					 PROT_READ | PROT_WRITE,
					 MAP_SHARED | MAP_FIXED_NOREPLACE, at);
		if (IS_ERR_VALUE(result))
			return (long)result;
		at = next;
	}
	return 0;
}

int smod_mirror_lay(struct smod_mirror *mirror,
		    const struct smod_session_info_args *args)
{
	struct file *file;
	int err;

	file = anon_inode_getfile("[smod-mirror]", &mirror_fops, mirror,
				  O_RDWR);
	if (IS_ERR(file))
		return PTR_ERR(file);
	get_file(session_of(mirror)->file);
	mirror->areas.host = file_inode(file);
	file->f_mapping = &mirror->areas;
	err = lay_over_gaps(file, args->start, args->own_start) ?:
		      lay_over_gaps(file, args->own_end, args->end);
	fput(file);
	return err;
}

int smod_mirror_watch(struct smod_mirror *mirror)
{
	int err = mmu_interval_notifier_insert(&mirror->notifier, current->mm,
					       0, TASK_SIZE_MAX, &notifier_ops);

	if (err)
		return err;
	/* Whoever sees the client also sees the notifier. */
	smp_store_release(&mirror->client, current->mm);
	return 0;
}

ssize_t smod_mirror_read(struct smod_mirror *mirror, char __user *to,
			 size_t size, unsigned long address)
{
	struct mm_struct *client = get_client(mirror);
	size_t done = 0;

	if (!client)
		return -ENOTCONN;
	while (done < size && !fatal_signal_pending(current)) {
		size_t offset = offset_in_page(address + done);
		size_t part = min(size - done, PAGE_SIZE - offset), missed;
		struct page *page;

		page = fetch_page(client, address + done - offset, false);
		if (!page)
			break;
		missed = copy_to_user(to + done, page_address(page) + offset,
				      part);
		put_page(page);
		if (missed)
			break;
		done += part;
		cond_resched();
	}
	mmput_async(client);
	return done || !size ? done : -EFAULT;
}

void smod_mirror_init(struct smod_mirror *mirror)
{
	spin_lock_init(&mirror->lock);
	address_space_init_once(&mirror->areas);
	mirror->areas.a_ops = &empty_aops;
}

void smod_mirror_destroy(struct smod_mirror *mirror)
{
	if (mirror->client)
		mmu_interval_notifier_remove(&mirror->notifier);
}
