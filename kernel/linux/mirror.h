/* SPDX-License-Identifier: GPL-2.0-only OR ISC */
/*
 * The mirror shows the client's own pages in the handle, on demand.
 *
 * The handle's page tables are to the client's what a device's are: they hold
 * no reference, and a notifier empties them before the client's change. So
 * copy on write, swap, migration and writeback all go on as if the client were
 * alone.
 */
#ifndef SMOD_MIRROR_H
#define SMOD_MIRROR_H

#include <linux/fs.h>
#include <linux/mmu_notifier.h>

#include "uapi/smod.h"

struct smod_mirror {
	struct mmu_interval_notifier notifier;
	struct mm_struct *client; /* set once the notifier is in place */
	spinlock_t lock; /* orders a new entry against an invalidation */
	/*
	 * Holds the handle's areas, with an address as their offset. The client
	 * has none there, since mm_take_all_locks() would then invert the order
	 * of its rmap locks and this one.
	 */
	struct address_space areas;
};

void smod_mirror_init(struct smod_mirror *mirror);
void smod_mirror_destroy(struct smod_mirror *mirror);

/* The client calls the first, once, and the handle the second, once. */
int smod_mirror_watch(struct smod_mirror *mirror);
int smod_mirror_lay(struct smod_mirror *mirror,
		    const struct smod_session_info_args *args);

/* Takes every page from the handle. After the session's end none comes back. */
void smod_mirror_clear(struct smod_mirror *mirror);

/* Copies from the client, as far as the client could read there. */
ssize_t smod_mirror_read(struct smod_mirror *mirror, char __user *to,
			 size_t size, unsigned long address);

#endif
