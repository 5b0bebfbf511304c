/* SPDX-License-Identifier: (GPL-2.0-only WITH Linux-syscall-note) OR ISC */
/*
 * The interface of smod.ko: seven calls, each an ioctl on one of two kinds of
 * descriptor.
 *
 *   call                 made on     by
 *   SMOD_ADD             /dev/smod   the daemon
 *   SMOD_REMOVE          /dev/smod   the daemon
 *   SMOD_FIND            /dev/smod   the daemon, for a client that it admits
 *   SMOD_START_SESSION   /dev/smod   the same
 *                        a session   its client, before a fork
 *   SMOD_SESSION_INFO    a session   its handle
 *   SMOD_HANDLE_INFO     a session   its client
 *   SMOD_CALL            a session   either
 *
 * Calls on /dev/smod need CAP_SYS_ADMIN in the initial user namespace. A
 * session knows its two sides by their address spaces, so its descriptor is of
 * no use to any other process. New descriptors close on exec.
 *
 * Any call may fail with:
 *   EPERM       the caller is not the one in the table
 *   ENOTTY      it is made on another kind of descriptor
 *   EPROTO      the version is not SMOD_ABI_VERSION
 *   E2BIG       the structure is longer than the module's, and the rest is not 0
 *   EINVAL      it is shorter than its first form, or a field is out of range
 *   EFAULT      a pointer is bad
 *   ENOMEM
 * and a call on a session with:
 *   ECONNRESET  the session has ended
 *
 * A session ends when either side exits or calls execve, or when one of its
 * modules is removed. The handle is then killed: at once after a removal, and
 * otherwise if it is still there SMOD_GRACE_SECONDS later.
 */
#ifndef _UAPI_SMOD_H
#define _UAPI_SMOD_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define SMOD_DEVICE_NAME "smod"

/* Structures grow at their end. The version changes only if that won't do. */
#define SMOD_ABI_VERSION 1

#define SMOD_AES_KEY_SIZE 32
#define SMOD_ASSOCIATED_SIZE 32
#define SMOD_NONCE_SIZE 12
#define SMOD_TAG_SIZE 16
#define SMOD_SIZE_MAX (1U << 30) /* of a ciphertext, or a preamble */
#define SMOD_IMAGES_MAX 32
#define SMOD_CHANNELS_MAX 65536
#define SMOD_GRACE_SECONDS 3

/**
 * struct smod_header - how every argument begins
 * @size: of the whole structure
 * @version: SMOD_ABI_VERSION
 */
struct smod_header {
	__u32 size;
	__u32 version;
};

/**
 * struct smod_add_args - give the kernel a module and its key
 * @header: see above
 * @key: address of the AES-256-GCM key, which no call gives back
 * @digest: address of the associated data
 * @ciphertext: address of the nonce, the encrypted bytes and the tag
 * @ciphertext_size: of all three
 *
 * Returns the module's m_id, which is positive and means something only on
 * this open file. Closing the file removes its modules as SMOD_REMOVE_GENTLY
 * does, so the kernel never offers what a dead daemon added.
 *
 * EBADMSG: the ciphertext fails its check. EFBIG: it is too large.
 * ENOPKG: the kernel has no gcm(aes).
 */
struct smod_add_args {
	struct smod_header header;
	__u64 key;
	__u64 digest;
	__u64 ciphertext;
	__u64 ciphertext_size;
};

/* Sessions and images carry on, and the key is wiped when the last is gone. */
#define SMOD_REMOVE_GENTLY 0x1

/**
 * struct smod_remove_args - wipe a module's key, and end its sessions
 * @header: see above
 * @m_id: from SMOD_ADD
 * @flags: 0 or SMOD_REMOVE_GENTLY
 *
 * ENOENT: there is no such module.
 */
struct smod_remove_args {
	struct smod_header header;
	__u32 m_id;
	__u32 flags;
};

/**
 * struct smod_find_args - get a descriptor for a module's image
 * @header: see above
 * @m_id: from SMOD_ADD
 * @handle_uid: the only effective user who can map it
 * @preamble: address of bytes to put before the plaintext, padded to a page
 * @preamble_size: 0 for none
 *
 * lseek() tells the image's size. A private mmap() decrypts it, if the caller
 * has that user and is not dumpable (EPERM) and the key is still there
 * (EKEYREVOKED). It can't be read in any other way. All who map one module
 * share its plaintext, which is never swapped, and is wiped when the last of
 * them unmaps it.
 *
 * ENOENT: there is no such module. EFBIG: the preamble is too large.
 */
struct smod_find_args {
	struct smod_header header;
	__u32 m_id;
	__u32 handle_uid;
	__u64 preamble;
	__u64 preamble_size;
};

/**
 * struct smod_start_args - make a session, and return its descriptor
 * @header: see above
 * @client: the process that may call SMOD_HANDLE_INFO
 * @handle: the process that may call SMOD_SESSION_INFO
 * @images: address of an __s32 for each module: a descriptor from SMOD_FIND
 * @image_count: 1 to SMOD_IMAGES_MAX
 * @reserved: 0
 *
 * On a session, all but the header must be 0. The new session then has the same
 * modules, and its sides are a fork of the client and a fork of the handle.
 *
 * ESRCH: no such process. EBADF: not an image. EKEYREVOKED: a removed module.
 * EDQUOT: the client's user has too many sessions.
 */
struct smod_start_args {
	struct smod_header header;
	__s32 client;
	__s32 handle;
	__u64 images;
	__u32 image_count;
	__u32 reserved;
};

/**
 * struct smod_handle_info_args - become the session's client
 * @header: see above
 * @mark: after a fork, the address of the mark inherited from the client
 *
 * From then on the handle can reach the caller's memory.
 *
 * EALREADY: the session has a client. EBUSY: the caller is in a session.
 */
struct smod_handle_info_args {
	struct smod_header header;
	__u64 mark;
};

/**
 * struct smod_session_info_args - become the session's handle
 * @header: see above
 * @mark: after a fork, the address of the mark inherited from the handle
 * @start: where the mirror begins; this and the next three are page-aligned
 * @own_start: where it breaks off, for the handle's own later mappings
 * @own_end: where it goes on
 * @end: where it ends
 *
 * Lays the mirror over every address in the two ranges that the caller has not
 * mapped. Touching it reaches the client's own page at the same address, with
 * the client's rights to read and write, and never to execute. Where the client
 * has no such page or right, or has device memory, that raises SIGSEGV. The
 * mirror does not grow the client's stack, and a fork does not inherit it.
 * Nothing of the handle's is ever mapped into the client.
 *
 * Until it makes this call, the process that SMOD_START_SESSION named can
 * pread() the client's memory from the session, with an address as the offset.
 *
 * EPERM: also if the caller is dumpable.
 * EALREADY: the session has a handle. EBUSY: the caller is in a session.
 */
struct smod_session_info_args {
	struct smod_header header;
	__u64 mark;
	__u64 start;
	__u64 own_start;
	__u64 own_end;
	__u64 end;
};

/*
 * What either side can mmap() from a session, shared and one page at a time.
 *
 * A channel is a page that the two have in common. A fork does not inherit it.
 * EDQUOT: the client's user has too many.
 *
 * The mark has no contents. A fork inherits it, and proves its descent by it.
 */
#define SMOD_OFFSET_CHANNEL(number) ((1ULL << 47) + 4096ULL * (number))
#define SMOD_OFFSET_MARK SMOD_OFFSET_CHANNEL(SMOD_CHANNELS_MAX)

#define SMOD_CALL_WAKE 0x1
#define SMOD_CALL_WAIT 0x2

/**
 * struct smod_call_args - wake the other side, sleep, or both in that order
 * @header: see above
 * @channel: its number
 * @flags: SMOD_CALL_WAKE, SMOD_CALL_WAIT or both
 * @turn: the sleep lasts while the channel's first 32 bits have this value
 * @timeout_ms: 0 for none
 *
 * ENOENT: nobody has mapped that channel. ETIMEDOUT. EINTR, even under
 * SA_RESTART.
 */
struct smod_call_args {
	struct smod_header header;
	__u32 channel;
	__u32 flags;
	__u32 turn;
	__u32 timeout_ms;
};

/* A number holds the header's size, so it stays when its structure grows. */
#define SMOD_IOCTL(number) _IOW(0xb9, number, struct smod_header)

#define SMOD_ADD SMOD_IOCTL(0xe0)
#define SMOD_REMOVE SMOD_IOCTL(0xe1)
#define SMOD_FIND SMOD_IOCTL(0xe2)
#define SMOD_START_SESSION SMOD_IOCTL(0xe3)
#define SMOD_SESSION_INFO SMOD_IOCTL(0xe4)
#define SMOD_HANDLE_INFO SMOD_IOCTL(0xe5)
#define SMOD_CALL SMOD_IOCTL(0xe6)

#endif
