/*
 * The report's seven calls. Everything above them is the same on every backend.
 *
 * The daemon makes the first two, the client runtime and the handle the others. Each returns
 * a negative errno value when it fails. linux/uapi/smod.h has the same seven as smod.ko offers
 * them.
 */
#ifndef KERNEL_SMOD_H
#define KERNEL_SMOD_H

#include <stddef.h>
#include <stdint.h>

#define SMOD_KEY_SIZE 32
#define SMOD_DIGEST_SIZE 32

struct smod_add_info {
	const uint8_t *key;    /* AES-256; the caller wipes it afterwards */
	const uint8_t *digest; /* the associated data */
	const void *ciphertext;
	size_t ciphertext_size;
};

/* Checks the ciphertext (-EBADMSG) and makes the module available. Returns its m_id. */
int smod_add(const struct smod_add_info *info);

/* Forgets the module: its key and every cached copy of its code. smod.ko ends its sessions too. */
int smod_remove(int m_id);

/* kernel/session.h and kernel/channel.h define these. */
struct program_module;
struct smod_session;
struct smod_layout;
struct smod_end;

/*
 * Client: asks for a module, by its digest, under a policy. Returns its number in the session to
 * come. With -EACCES the session's answer holds the exit status and the reason.
 */
int smod_find(struct smod_session *session, const struct program_module *module);

/* Client: gets a handle for the modules found, and the session's descriptors. Fails likewise. */
int smod_start_session(struct smod_session *session);

/* Handle: waits for the client's smod_handle_info(), and takes its layout, unchecked. */
int smod_session_info(struct smod_session *session, struct smod_layout *layout);

/*
 * Client: tells the handle where the program lies, and waits until it is ready. Returns a bit for
 * each of the layout's libraries that the handle runs too. Fails like smod_find().
 */
int smod_handle_info(struct smod_session *session, const struct smod_layout *layout);

/*
 * Either side: passes the turn with a message of this kind, and waits for it to come back.
 * Returns the kind of the answer, or -EAGAIN if a signal or the timeout (0 for none) came first;
 * call again with CHANNEL_NOTHING to go on waiting.
 */
int smod_call(struct smod_end *end, int kind, unsigned timeout_ms);

#endif
