/*
 * A session's client and handle on the kernel backend. Their session->memory is the kernel's
 * descriptor for the session. They still reach the daemon and each other as user/start.c has it,
 * and the daemon makes SMOD_FIND and SMOD_START_SESSION for a client that it admits.
 */
#ifndef KERNEL_DEVICE_SIDE_H
#define KERNEL_DEVICE_SIDE_H

#include "kernel/channel.h"

/*
 * Each joins a session, and maps its mark over the page at mark. After a fork that page must
 * still hold the parent's. The handle gets the mirror in every gap but those in own.
 */
int side_join_as_client(int session, uint64_t mark);
int side_join_as_handle(int session, uint64_t mark, struct span own);

/* The client's: returns the descriptor of a session for its next child. */
int side_prepare_fork(int session);

/* Each side defines these, for smod_call(). The client's descriptor may move at any time. */
int side_session(void);
uint32_t side_channel_number(const struct smod_end *end);

#endif
