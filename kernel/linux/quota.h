/* SPDX-License-Identifier: GPL-2.0-only OR ISC */
/*
 * Limits on what one user's sessions take. The memory itself is charged to the
 * cgroup of whoever allocates it.
 */
#ifndef SMOD_QUOTA_H
#define SMOD_QUOTA_H

#include <linux/uidgid.h>

struct smod_quota;

/* Counts one more session of the user. Returns an ERR_PTR at the limit. */
struct smod_quota *smod_quota_get(kuid_t uid);
void smod_quota_put(struct smod_quota *quota);

bool smod_quota_take_channel(struct smod_quota *quota);
void smod_quota_return_channel(struct smod_quota *quota);

#endif
