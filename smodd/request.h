/*
 * One call of a socket method. A method is up to three steps, any of which may fail; the request
 * is then answered exactly once. methods.def lists every method, and no other can be called.
 */
#ifndef SMODD_REQUEST_H
#define SMODD_REQUEST_H

#include "common/varlink.h"
#include "registry/audit.h"
#include "registry/versions.h"
#include "smodd/caller.h"
#include "smodd/worker.h"

struct request;

enum method_effect {
	METHOD_READS,	/* work runs in a read transaction */
	METHOD_CHANGES, /* in a write transaction; running programs obey before the reply */
	METHOD_MANAGES, /* the same, but work begins and ends its own transactions */
};

/* From before or after: the request waits for request_resume() or request_finish(). */
#define METHOD_PARKED 1
#define METHOD_REJECTED 2 /* from request_reject() */

struct method {
	const char *name; /* with the interface, unless that is ours */
	const char *summary;
	const char *input; /* Varlink fields of type string, int or bool; checked for the method */
	const char *output;
	enum rank rank; /* the least that may call it; RANK_NONE shuts out everyone */
	enum method_effect effect;
	enum lane lane;

	int (*before)(struct request *request, struct error *error); /* on the event loop */
	int (*work)(struct request *request, struct registry *registry, struct error *error);
	int (*after)(struct request *request, struct error *error); /* on the event loop */
	void (*cancel)(struct request *request); /* the caller of a parked request has gone */
};

#define METHOD(name) extern const struct method method_##name;
#include "smodd/methods.def"
#undef METHOD

/* How a request reaches its connection. Either call may end the connection. */
struct request_hooks {
	void (*reply)(void *context, struct message *reply); /* NULL if none is wanted */
	void (*parked)(void *context, bool parked);
};

struct request {
	struct daemon *daemon;
	const struct caller *caller;
	struct message in, out;	     /* their JSON is the parameters */
	enum lane lane;		     /* the method's, unless before changes it */
	void *state;		     /* the method's own; given to free() at the end */
	LIST_ENTRY(request) waiting; /* for whoever keeps it while it is parked */

	const struct method *method;
	const struct request_hooks *hooks;
	void *context;
	bool oneway;
	struct job job;
	struct buffer log; /* lines for once the change is committed */
};

/* For connections. A request frees itself when it replies; only a parked one can be cancelled. */
struct request *request_new(struct daemon *daemon, const struct caller *caller,
			    const struct request_hooks *hooks, void *context, struct error *error);
void request_start(struct request *request, struct message *call);
void request_cancel(struct request *request);
json_t *request_error_json(const struct error *error);

/* For parked requests: run the steps again, or reply now with out, or with an error. */
void request_resume(struct request *request);
void request_finish(struct request *request, const struct error *error);

/* For a step to return: answers with one of the errors that Varlink itself defines. */
int request_reject(struct request *request, const char *name, const char *field, const char *value);

/* Parameters; NULL, 0 or false if absent. No integer is negative. */
const char *request_text(const struct request *request, const char *field);
int64_t request_number(const struct request *request, const char *field);
bool request_flag(const struct request *request, const char *field);
bool request_has(const struct request *request, const char *field);

/* The parameter "policy", or the default's name. */
const char *request_policy(const struct request *request);

/* Finds the version that the parameters "module" and "version" name. */
int request_version(const struct request *request, struct registry *registry,
		    struct version *version, struct error *error);

/* Sets a field of the reply, and takes over the value. A NULL value is a failed allocation. */
int request_set(struct request *request, const char *field, json_t *value, struct error *error);

/* The same for the result of a function that has filled in the error if it gave NULL. */
int request_set_result(struct request *request, const char *field, json_t *result,
		       struct error *error);

/* Sets the reply's field "module" to a version's description. */
int request_set_version(struct request *request, struct registry *registry,
			const struct version *version, struct error *error);

/* Audits an event that changes nothing, as the caller's. For the event loop. */
void request_note(const struct request *request, const char *event, const char *detail);

/* Audits a change in its own transaction, as the caller's, and logs it. version may be NULL. */
int request_audit(struct request *request, struct registry *registry, const char *event,
		  const struct version *version, const char *policy, const char *detail,
		  struct error *error);

#endif
