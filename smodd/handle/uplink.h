/*
 * The handle's link to the daemon. Calls never wait for it: without a daemon the handle goes on
 * under the rulings that it has, and keeps what it has to report for the next one.
 */
#ifndef HANDLE_UPLINK_H
#define HANDLE_UPLINK_H

#include <poll.h>

#include "smodd/handle/handle.h"

void uplink_open(int listener, int client);

/* Any thread. */
void uplink_report(const struct uplink_message *message);

/* Any thread: sends a message, unless this daemon has had it. *heard_by starts as 0. */
void uplink_tell_once(const void *message, size_t size, uint32_t *heard_by);

/* For the first thread: what to wait for, and what to do when it is ready. */
struct pollfd uplink_interest(void);
void uplink_serve(void);

/* A new child is nobody's handle until its client speaks. */
void uplink_after_fork(void);
void uplink_set_client(int pid);
int uplink_client(void);

/* Before the handle ends: gives a daemon a moment to take the last reports. */
void uplink_drain(void);

#endif
