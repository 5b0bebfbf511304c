/* SPDX-License-Identifier: GPL-2.0-only OR ISC */
/* Channels: the pages that a session's sides share, and sleeping on them. */
#ifndef SMOD_CHANNEL_H
#define SMOD_CHANNEL_H

#include "session.h"

/* The caller has checked who asks, and that the area is one shared page. */
int smod_channel_map(struct smod_session *session, struct vm_area_struct *vma);

int smod_channel_call(struct smod_session *session,
		      const struct smod_call_args *args);

void smod_channels_wake_all(struct smod_session *session);
void smod_channels_free(struct smod_session *session);

#endif
