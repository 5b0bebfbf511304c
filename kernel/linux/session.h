/* SPDX-License-Identifier: GPL-2.0-only OR ISC */
/*
 * A session: one client, one handle, their channels and the mirror. It lives as
 * long as its file, which every mapping of it holds.
 *
 * The module's locks, and the kernel's among them, in the order of taking:
 *
 *   the handle's mmap_lock
 *     the client's mmap_lock: only tried while the handle's is held
 *       key->lock, or sessions_lock, or quotas_lock
 *         whatever the client's invalidations hold: page locks, rmap locks
 *           the mirror's i_mmap_rwsem
 *             the handle's page table lock
 *               mirror->lock
 *
 * The locks of the xarrays and the wait queues are innermost. Reclaim calls the
 * mirror's notifier, so nothing allocates under the last three.
 */
#ifndef SMOD_SESSION_H
#define SMOD_SESSION_H

#include <linux/workqueue.h>
#include <linux/xarray.h>

#include "key.h"
#include "mirror.h"

struct smod_side {
	struct hlist_node link; /* in the table of address spaces */
	struct mm_struct *mm; /* NULL until it has joined; set once */
	struct pid *process; /* after a fork, NULL until it has joined */
};

struct smod_session {
	struct list_head link;
	struct file *file;
	u64 id;
	u64 parent_id; /* 0 unless it was made for a fork */
	kuid_t uid;
	struct smod_quota *quota;
	struct smod_key *keys[SMOD_IMAGES_MAX];
	unsigned int key_count;

	struct smod_side client, handle;
	bool ended;
	struct delayed_work reaper; /* kills a handle that lingers */

	struct xarray channels;
	struct smod_mirror mirror;
};

/* The daemon's SMOD_START_SESSION. Returns the descriptor. */
int smod_session_start(const struct smod_start_args *args);

/* Wakes all who sleep in it, and shuts the mirror. Takes no mutex. */
void smod_session_end(struct smod_session *session);

/* Ends the sessions of a key that has been wiped, and kills their handles. */
void smod_session_end_all(const struct smod_key *key);

static inline bool smod_session_has_ended(const struct smod_session *session)
{
	return READ_ONCE(session->ended);
}

extern atomic_t smod_session_count;

#endif
