/*
 * The policies in force. A docket holds those of one generation and never changes, so calls read
 * it without a lock. Each worker keeps the one that it used last, and the last to let go frees it.
 */
#ifndef HANDLE_DOCKET_H
#define HANDLE_DOCKET_H

#include "smodd/handle/worker.h"

/* Each of a module's files from MODULE_RULING on is a policy that every call must pass. */
#define DOCKET_POLICIES (MODULE_FILES - MODULE_RULING)

/* A module's callees are its functions, then the system calls. */
static inline size_t docket_callees(uint32_t module)
{
	return record->modules[module].function_count + RULING_SYSCALL_OTHER + 1UL;
}

/* What has been settled for one rule and one callee, for as long as the policy stays the same. */
enum memo_kind {
	MEMO_PERMITTED = 0x1,
	MEMO_DENIED = 0x2,
	MEMO_REPORTED = 0x4, /* by a permissive policy */
};

struct memo;

/* Dockets share a policy that did not change, so that its hooks keep their memory. */
struct policy {
	const struct ruling *ruling;
	struct ruling_subject subject;
	struct hook *hook; /* NULL if it has no C++ */
	size_t file_size, own_size;
	uint32_t users, memo_count;
	struct memo *memos;
	uint32_t first_memo[]; /* by callee */
};

struct docket {
	uint32_t generation, users;
	struct docket *older;
	bool judges_syscalls;
	struct policy *policies[PROGRAM_MODULES_MAX][DOCKET_POLICIES]; /* NULL for an empty file */
};

/* The first thread: makes these files the newest docket. The descriptors stay the caller's. */
bool docket_publish(uint32_t generation, const int *files);

/* Sets worker->docket to the newest one, or to none. */
void docket_take(struct worker *worker);
void docket_release(struct worker *worker);

/* A set of memo_kind. */
unsigned docket_recall(const struct policy *policy, uint32_t callee, uint32_t step);
void docket_remember(struct policy *policy, uint32_t callee, uint32_t step, enum memo_kind kind);

void docket_before_fork(void);
void docket_after_fork(bool child);

#endif
