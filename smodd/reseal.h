/* Moves a registry from one host key to another. For the writing lane. */
#ifndef SMODD_RESEAL_H
#define SMODD_RESEAL_H

#include "registry/registry.h"
#include "smodd/daemon.h"

struct resealing {
	const struct identity *from;
	const char *to;	   /* a certificate */
	bool skip_damaged; /* leave a seal that does not open as it is, instead of failing */
};

/* Reseals every key and records the certificate, in the caller's transaction. Returns the count. */
int reseal(struct daemon *daemon, struct registry *registry, const struct resealing *resealing,
	   struct error *error);

#endif
