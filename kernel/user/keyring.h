/*
 * The user-space backend's smod_add() and smod_remove(), and the plaintext that they stand for.
 *
 * Any thread may call these. keyring_add() and keyring_image() take time in proportion to the
 * module's size; the others never wait for them. An m_id is positive and is not used twice.
 */
#ifndef KERNEL_USER_KEYRING_H
#define KERNEL_USER_KEYRING_H

#include <stdbool.h>

#include "kernel/smod.h"

int keyring_add(const struct smod_add_info *info);
int keyring_remove(int m_id);

/*
 * Returns the module's plaintext as a sealed memory file, which the caller closes. The first call
 * decrypts it; it then stays until it is removed. Fails with -ENOENT if there is no such module.
 */
int keyring_image(int m_id);

/* The same, but fails with -EAGAIN where that would decrypt. */
int keyring_cached_image(int m_id);

/* Is the plaintext locked in memory? Without CAP_IPC_LOCK, RLIMIT_MEMLOCK may have forbidden it. */
bool keyring_image_locked(int m_id);

#endif
