#include "smodd/handle/question.h"

#include <linux/futex.h>
#include <time.h>

#include "smodd/handle/uplink.h"

/* How often a waiting call looks for a new policy, or a new daemon. */
#define LOOK_NANOSECONDS 100000000

/* Lies on the stack of the worker that waits. */
struct waiter {
	struct waiter *next;
	uint32_t question, answer;
};

static struct waiter *waiters;
static uint32_t last_question;
static struct bare_lock lock;

static void enlist(struct waiter *waiter)
{
	bare_lock(&lock);
	*waiter = (struct waiter){waiters, ++last_question, ANSWER_NONE};
	waiters = waiter;
	bare_unlock(&lock);
}

static void delist(struct waiter *waiter)
{
	struct waiter **link = &waiters;

	bare_lock(&lock);
	while (*link != waiter)
		link = &(*link)->next;
	*link = waiter->next;
	bare_unlock(&lock);
}

void question_answer(uint32_t question, uint32_t answer)
{
	bare_lock(&lock);
	for (struct waiter *waiter = waiters; waiter; waiter = waiter->next) {
		if (waiter->question != question)
			continue;
		__atomic_store_n(&waiter->answer, answer, __ATOMIC_RELEASE);
		SYS(futex, &waiter->answer, FUTEX_WAKE_PRIVATE, 1);
	}
	bare_unlock(&lock);
}

void question_forget_all(void)
{
	waiters = NULL;
	lock = (struct bare_lock){0};
}

/* Only repotool knows the types, so it gets whatever each argument would be as a string. */
static void show_arguments(const struct judge_arguments *arguments,
			   struct uplink_question *question)
{
	for (size_t i = 0; i < COUNT_OF(question->arguments); i++) {
		struct uplink_argument *shown = &question->arguments[i];

		shown->bits = arguments->registers[i];
		if (shown->bits >= PAGE)
			shown->size =
				arguments->read(shown->bytes, shown->bits, sizeof(shown->bytes));
	}
}

static bool is_moot(const struct trial *trial, const struct finding *finding)
{
	return trial->worker->docket->generation != trial_announced() ||
	       docket_recall(finding->policy, trial->callee, finding->verdict.step);
}

bool question_ask(const struct trial *trial, const struct finding *finding,
		  enum uplink_answer *answer)
{
	const struct timespec pause = {.tv_nsec = LOOK_NANOSECONDS};
	struct uplink_question question = {.head = trial_message(trial, UPLINK_QUESTION, finding)};
	uint64_t deadline = bare_milliseconds() + finding->verdict.detail * 1000UL, now;
	uint32_t heard_by = 0;
	struct waiter waiter;
	bool moot = false;

	show_arguments(trial->arguments, &question);
	enlist(&waiter);
	question.head.question = waiter.question;
	question.head.generation = trial->worker->docket->generation;
	while (!moot && !__atomic_load_n(&waiter.answer, __ATOMIC_ACQUIRE) &&
	       (now = bare_milliseconds()) < deadline) {
		question.milliseconds = deadline - now;
		uplink_tell_once(&question, sizeof(question), &heard_by);
		SYS(futex, &waiter.answer, FUTEX_WAIT_PRIVATE, ANSWER_NONE, &pause);
		moot = is_moot(trial, finding);
	}
	delist(&waiter);
	*answer = waiter.answer;
	if (waiter.answer)
		return true;
	question.head.kind = UPLINK_WITHDRAWN;
	uplink_report(&question.head);
	return !moot;
}
