// SPDX-License-Identifier: GPL-2.0-only OR ISC
#include <linux/hashtable.h>
#include <linux/moduleparam.h>
#include <linux/mutex.h>
#include <linux/slab.h>

#include "quota.h"

static unsigned int max_sessions = 8192;
module_param(max_sessions, uint, 0644);
MODULE_PARM_DESC(max_sessions, "Sessions that one user may have");

static unsigned int max_channels = 65536;
module_param(max_channels, uint, 0644);
MODULE_PARM_DESC(max_channels, "Channels, of a page each, for one user");

struct smod_quota {
	struct hlist_node link;
	kuid_t uid;
	unsigned int sessions;
	atomic_t channels;
};

static DEFINE_MUTEX(quotas_lock);
static DEFINE_HASHTABLE(quotas, 6);

static struct smod_quota *find_or_make(kuid_t uid)
{
	struct smod_quota *quota;

	hash_for_each_possible(quotas, quota, link, __kuid_val(uid))
		if (uid_eq(quota->uid, uid))
			return quota;
	quota = kzalloc(sizeof(*quota), GFP_KERNEL_ACCOUNT);
	if (quota) {
		quota->uid = uid;
		hash_add(quotas, &quota->link, __kuid_val(uid));
	}
	return quota;
}

struct smod_quota *smod_quota_get(kuid_t uid)
{
	struct smod_quota *quota;
	bool over;

	mutex_lock(&quotas_lock);
	quota = find_or_make(uid);
	over = quota && ++quota->sessions > READ_ONCE(max_sessions);
	mutex_unlock(&quotas_lock);
	if (over) {
		smod_quota_put(quota);
		return ERR_PTR(-EDQUOT);
	}
	return quota ?: ERR_PTR(-ENOMEM);
}

void smod_quota_put(struct smod_quota *quota)
{
	mutex_lock(&quotas_lock);
	if (!--quota->sessions) {
		hash_del(&quota->link);
		kfree(quota);
	}
	mutex_unlock(&quotas_lock);
}

bool smod_quota_take_channel(struct smod_quota *quota)
{
	if (atomic_inc_return(&quota->channels) <= READ_ONCE(max_channels))
		return true;
	atomic_dec(&quota->channels);
	return false;
}

void smod_quota_return_channel(struct smod_quota *quota)
{
	atomic_dec(&quota->channels);
}
