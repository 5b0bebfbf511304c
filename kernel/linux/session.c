// SPDX-License-Identifier: GPL-2.0-only OR ISC
#include <linux/anon_inodes.h>
#include <linux/cred.h>
#include <linux/file.h>
#include <linux/hashtable.h>
#include <linux/module.h>
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "args.h"
#include "channel.h"
#include "compat.h"
#include "image.h"
#include "quota.h"
#include "session.h"

atomic_t smod_session_count;

/* For these three, and for each side's process. */
static DEFINE_MUTEX(sessions_lock);
static LIST_HEAD(sessions);
static DEFINE_HASHTABLE(sides, 10);
static u64 last_id;

static const struct file_operations session_fops;

void smod_session_end(struct smod_session *session)
{
	WRITE_ONCE(session->ended, true);
	smod_mirror_clear(&session->mirror);
	smod_channels_wake_all(session);
	schedule_delayed_work(&session->reaper, SMOD_GRACE_SECONDS * HZ);
}

static void kill_handle(struct smod_session *session)
{
	lockdep_assert_held(&sessions_lock);
	if (session->handle.process)
		kill_pid(session->handle.process, SIGKILL, 1);
}

static void reap(struct work_struct *work)
{
	mutex_lock(&sessions_lock);
	kill_handle(container_of(work, struct smod_session, reaper.work));
	mutex_unlock(&sessions_lock);
}

static bool uses(const struct smod_session *session, const struct smod_key *key)
{
	unsigned int i;

	for (i = 0; i < session->key_count; i++)
		if (session->keys[i] == key)
			return true;
	return false;
}

void smod_session_end_all(const struct smod_key *key)
{
	struct smod_session *session;

	mutex_lock(&sessions_lock);
	list_for_each_entry(session, &sessions, link) {
		if (!uses(session, key))
			continue;
		kill_handle(session);
		smod_session_end(session);
	}
	mutex_unlock(&sessions_lock);
}

static struct smod_session *session_new(kuid_t uid)
{
	struct smod_quota *quota = smod_quota_get(uid);
	struct smod_session *session;

	if (IS_ERR(quota))
		return ERR_CAST(quota);
	session = kzalloc(sizeof(*session), GFP_KERNEL_ACCOUNT);
	if (!session) {
		smod_quota_put(quota);
		return ERR_PTR(-ENOMEM);
	}
	session->uid = uid;
	session->quota = quota;
	INIT_LIST_HEAD(&session->link);
	INIT_DELAYED_WORK(&session->reaper, reap);
	xa_init_flags(&session->channels, XA_FLAGS_ACCOUNT);
	smod_mirror_init(&session->mirror);
	atomic_inc(&smod_session_count);
	return session;
}

static void side_free(struct smod_side *side)
{
	if (side->mm)
		mmdrop(side->mm);
	put_pid(side->process);
}

static void session_free(struct smod_session *session)
{
	mutex_lock(&sessions_lock);
	list_del(&session->link);
	hash_del(&session->client.link);
	hash_del(&session->handle.link);
	mutex_unlock(&sessions_lock);

	/* The notifier is the last that could start the reaper. */
	smod_mirror_destroy(&session->mirror);
	cancel_delayed_work_sync(&session->reaper);
	smod_channels_free(session);
	side_free(&session->client);
	side_free(&session->handle);
	while (session->key_count)
		smod_key_put(session->keys[--session->key_count]);
	smod_quota_put(session->quota);
	kfree(session);
	atomic_dec(&smod_session_count);
}

/* A removal wipes the key first, so it is seen here or finds the session. */
static int enlist(struct smod_session *session)
{
	unsigned int i;
	int err = 0;

	mutex_lock(&sessions_lock);
	for (i = 0; i < session->key_count; i++)
		if (READ_ONCE(session->keys[i]->wiped))
			err = -EKEYREVOKED;
	if (!err) {
		session->id = ++last_id;
		list_add(&session->link, &sessions);
	}
	mutex_unlock(&sessions_lock);
	return err;
}

/* Takes the session, also when it fails. */
static int publish(struct smod_session *session)
{
	struct file *file;
	int fd;

	file = anon_inode_getfile("[smod-session]", &session_fops, session,
				  O_RDWR);
	if (IS_ERR(file)) {
		session_free(session);
		return PTR_ERR(file);
	}
	file->f_mode |= FMODE_PREAD;
	session->file = file;
	fd = enlist(session) ?: get_unused_fd_flags(O_CLOEXEC);
	if (fd < 0)
		fput(file);
	else
		fd_install(fd, file);
	return fd;
}

static int take_keys(struct smod_session *session,
		     const struct smod_start_args *args)
{
	const s32 __user *images = u64_to_user_ptr(args->images);

	while (session->key_count < args->image_count) {
		struct smod_key *key;
		s32 fd;

		if (get_user(fd, images + session->key_count))
			return -EFAULT;
		key = smod_image_key(fd);
		if (IS_ERR(key))
			return PTR_ERR(key);
		session->keys[session->key_count++] = key;
	}
	return 0;
}

/* Returns a reference, or NULL. */
static struct pid *find_process(pid_t number, kuid_t *uid)
{
	struct task_struct *task;
	struct pid *process = NULL;

	rcu_read_lock();
	task = pid_task(find_vpid(number), PIDTYPE_TGID);
	if (task && !(task->flags & PF_KTHREAD)) {
		process = get_task_pid(task, PIDTYPE_TGID);
		*uid = task_uid(task);
	}
	rcu_read_unlock();
	return process;
}

int smod_session_start(const struct smod_start_args *args)
{
	struct smod_session *session;
	struct pid *client, *handle;
	kuid_t uid, handle_uid;
	int err;

	if (!args->image_count || args->image_count > SMOD_IMAGES_MAX ||
	    args->reserved || args->client == args->handle)
		return -EINVAL;
	client = find_process(args->client, &uid);
	handle = find_process(args->handle, &handle_uid);
	session = client && handle ? session_new(uid) : ERR_PTR(-ESRCH);
	if (IS_ERR(session)) {
		put_pid(client);
		put_pid(handle);
		return PTR_ERR(session);
	}
	session->client.process = client;
	session->handle.process = handle;
	err = take_keys(session, args);
	if (err) {
		session_free(session);
		return err;
	}
	return publish(session);
}

static bool caller_is(const struct smod_side *side)
{
	return READ_ONCE(side->mm) == current->mm;
}

static int start_for_fork(struct smod_session *parent, const void __user *from)
{
	struct smod_session *session;
	struct smod_start_args args;
	int err;

	if (!caller_is(&parent->client))
		return -EPERM;
	err = smod_copy_args(&args, sizeof(args), from);
	if (err)
		return err;
	if (args.client || args.handle || args.images || args.image_count ||
	    args.reserved)
		return -EINVAL;
	if (smod_session_has_ended(parent))
		return -ECONNRESET;
	session = session_new(parent->uid);
	if (IS_ERR(session))
		return PTR_ERR(session);
	session->parent_id = parent->id;
	for (; session->key_count < parent->key_count; session->key_count++)
		session->keys[session->key_count] =
			smod_key_get(parent->keys[session->key_count]);
	return publish(session);
}

/* A mark has no pages. Its private data is the side that mapped it. */
static const struct vm_operations_struct mark_vm_ops;

static bool caller_has_mark(const struct smod_session *session, bool as_client,
			    unsigned long address)
{
	struct vm_area_struct *vma;
	bool has = false;

	if (mmap_read_lock_killable(current->mm))
		return false;
	vma = vma_lookup(current->mm, address);
	if (vma && vma->vm_ops == &mark_vm_ops) {
		const struct smod_session *parent = vma->vm_file->private_data;

		has = parent->id == session->parent_id &&
		      vma->vm_private_data ==
			      (as_client ? &parent->client : &parent->handle);
	}
	mmap_read_unlock(current->mm);
	return has;
}

/* One part in one session for each address space: no mirror of a mirror. */
static int enter_side(struct smod_session *session, struct smod_side *side)
{
	struct mm_struct *mm = current->mm;
	const struct smod_side *other;

	if (side->mm)
		return -EALREADY;
	if (smod_session_has_ended(session))
		return -ECONNRESET;
	hash_for_each_possible(sides, other, link, (unsigned long)mm)
		if (other->mm == mm)
			return -EBUSY;
	mmgrab(mm);
	WRITE_ONCE(side->mm, mm);
	hash_add(sides, &side->link, (unsigned long)mm);
	if (!side->process)
		side->process = get_task_pid(current, PIDTYPE_TGID);
	return 0;
}

static int join(struct smod_session *session, struct smod_side *side, u64 mark)
{
	bool as_client = side == &session->client;
	int err;

	if (session->parent_id ? !caller_has_mark(session, as_client, mark) :
				 side->process != task_tgid(current))
		return -EPERM;
	mutex_lock(&sessions_lock);
	err = enter_side(session, side);
	mutex_unlock(&sessions_lock);
	return err;
}

static int handle_info(struct smod_session *session, const void __user *from)
{
	struct smod_handle_info_args args;
	int err;

	err = smod_copy_args(&args, sizeof(args), from);
	if (!err)
		err = join(session, &session->client, args.mark);
	if (err)
		return err;
	err = smod_mirror_watch(&session->mirror);
	if (err)
		smod_session_end(session);
	return err;
}

static int session_info(struct smod_session *session, const void __user *from)
{
	struct smod_session_info_args args;
	int err = smod_copy_args(&args, sizeof(args), from);

	if (err)
		return err;
	if (!PAGE_ALIGNED(args.start | args.own_start | args.own_end |
			  args.end) ||
	    args.start > args.own_start || args.own_start > args.own_end ||
	    args.own_end > args.end || args.end > TASK_SIZE_MAX)
		return -EINVAL;
	if (!smod_caller_is_private())
		return -EPERM;
	err = join(session, &session->handle, args.mark);
	if (err)
		return err;
	err = smod_mirror_lay(&session->mirror, &args);
	if (err)
		smod_session_end(session);
	return err;
}

static int call(struct smod_session *session, const void __user *from)
{
	struct smod_call_args args;

	if (!caller_is(&session->client) && !caller_is(&session->handle))
		return -EPERM;
	return smod_copy_args(&args, sizeof(args), from) ?:
		       smod_channel_call(session, &args);
}

static long session_ioctl(struct file *file, unsigned int command,
			  unsigned long argument)
{
	const void __user *from = (const void __user *)argument;
	struct smod_session *session = file->private_data;

	switch (command) {
	case SMOD_CALL:
		return call(session, from);
	case SMOD_START_SESSION:
		return start_for_fork(session, from);
	case SMOD_SESSION_INFO:
		return session_info(session, from);
	case SMOD_HANDLE_INFO:
		return handle_info(session, from);
	default:
		return -ENOTTY;
	}
}

static int session_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct smod_session *session = file->private_data;
	struct smod_side *side = caller_is(&session->client) ?
					 &session->client :
					 &session->handle;

	if (!caller_is(side))
		return -EPERM;
	if (vma_pages(vma) != 1 || !(vma->vm_flags & VM_SHARED) ||
	    vma->vm_flags & VM_EXEC)
		return -EINVAL;
	smod_change_vm_flags(vma, VM_DONTEXPAND | VM_DONTDUMP, VM_MAYEXEC);
	if (vma->vm_pgoff != SMOD_OFFSET_MARK >> PAGE_SHIFT)
		return smod_channel_map(session, vma);
	vma->vm_ops = &mark_vm_ops;
	vma->vm_private_data = side;
	return 0;
}

static ssize_t session_read(struct file *file, char __user *to, size_t size,
			    loff_t *offset)
{
	struct smod_session *session = file->private_data;

	if (session->parent_id || READ_ONCE(session->handle.mm) ||
	    session->handle.process != task_tgid(current))
		return -EPERM;
	return smod_mirror_read(&session->mirror, to, size, *offset);
}

static int session_release(struct inode *inode, struct file *file)
{
	session_free(file->private_data);
	return 0;
}

static const struct file_operations session_fops = {
	.owner = THIS_MODULE,
	.read = session_read,
	.unlocked_ioctl = session_ioctl,
	.mmap = session_mmap,
	.release = session_release,
};
