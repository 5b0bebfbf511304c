#include "smodd/questions.h"

#include <stdio.h>
#include <time.h>

#include "common/format.h"
#include "kernel/user/packet.h"
#include "smodd/session/reports.h"

struct question {
	TAILQ_ENTRY(question) link;
	int64_t id, deadline;
	struct asker asker;
	struct uplink_question asked;
};

struct questions {
	TAILQ_HEAD(, question) list;
	LIST_HEAD(, request) parked;
	int64_t last_id;
};

static int64_t milliseconds_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

struct questions *questions_new(void)
{
	struct questions *questions = calloc(1, sizeof(*questions));

	if (!questions)
		return NULL;
	TAILQ_INIT(&questions->list);
	/* So that an answer that was meant for an earlier daemon fits no question of this one. */
	questions->last_id = audit_now();
	return questions;
}

/* Each handle's link has been closed by now, so the list is empty. */
void questions_free(struct questions *questions)
{
	free(questions);
}

/* A handle takes a moment to withdraw a question that has run out, or whose policy has changed. */
static bool waits(const struct question *question, int64_t now)
{
	return question->deadline > now &&
	       question->asked.head.generation == question->asker.record->board.generation;
}

static void drop(struct questions *questions, struct question *question)
{
	TAILQ_REMOVE(&questions->list, question, link);
	free(question);
}

static int reply(int link, uint32_t number, enum uplink_answer answer)
{
	struct uplink_message message = {UPLINK_ANSWER, .question = number, .answer = answer};

	return packet_send(link, &message, sizeof(message), NULL, 0);
}

void questions_add(struct questions *questions, const struct asker *asker,
		   const struct uplink_question *asked)
{
	struct question *question;
	struct request *request;
	size_t count = 0;

	TAILQ_FOREACH (question, &questions->list, link)
		count += question->asker.record->uid == asker->record->uid;
	question = count < LIMIT_QUESTIONS_PER_USER ? malloc(sizeof(*question)) : NULL;
	if (!question) {
		reply(asker->link, asked->head.question, ANSWER_TOO_MANY);
		return;
	}
	*question = (struct question){
		.id = ++questions->last_id,
		.deadline = milliseconds_now() +
			    (int64_t)lesser(asked->milliseconds, LIMIT_ASK_SECONDS_MOST * 1000UL),
		.asker = *asker,
		.asked = *asked,
	};
	TAILQ_INSERT_TAIL(&questions->list, question, link);
	/* One that no longer waits would only park them again. */
	while (waits(question, milliseconds_now()) && (request = LIST_FIRST(&questions->parked))) {
		LIST_REMOVE(request, waiting);
		request_resume(request);
	}
}

static void drop_some(struct questions *questions, int link, const uint32_t *number)
{
	for (struct question *each = TAILQ_FIRST(&questions->list), *next; each; each = next) {
		next = TAILQ_NEXT(each, link);
		if (each->asker.link == link && (!number || each->asked.head.question == *number))
			drop(questions, each);
	}
}

void questions_withdraw(struct questions *questions, int link, uint32_t number)
{
	drop_some(questions, link, &number);
}

void questions_forget(struct questions *questions, int link)
{
	drop_some(questions, link, NULL);
}

static json_t *describe_argument(const struct uplink_argument *argument)
{
	size_t size = lesser(argument->size, sizeof(argument->bytes));
	size_t length = strnlen(argument->bytes, size);
	char bits[24], text[sizeof(argument->bytes) + 1];

	(void)snprintf(bits, sizeof(bits), "0x%jx", (uintmax_t)argument->bits);
	(void)snprintf(text, sizeof(text), "%.*s", (int)length, argument->bytes);
	if (!size)
		return json_pack("{s:s}", "bits", bits);
	return json_pack("{s:s,s:o,s:b}", "bits", bits, "text", format_json(text), "cut",
			 length == size);
}

static json_t *describe(const struct question *question, int64_t now)
{
	const struct session_record *record = question->asker.record;
	const struct uplink_message *head = &question->asked.head;
	const struct admission *module = &record->modules[head->module];
	json_auto_t *arguments = json_array();

	for (size_t i = 0; i < COUNT_OF(question->asked.arguments); i++)
		if (json_array_append_new(arguments,
					  describe_argument(&question->asked.arguments[i])) < 0)
			return NULL;
	return json_pack("{s:I,s:I,s:i,s:o,s:s,s:I,s:s,s:I,s:I,s:b,s:I,s:O}", "id",
			 (json_int_t)question->id, "uid", (json_int_t)record->uid, "pid",
			 question->asker.pid, "program", format_json(record->program), "module",
			 module->name, "version", (json_int_t)module->version, "policy",
			 uplink_policy_name(module, head->rank), "line", (json_int_t)head->line,
			 "number", (json_int_t)head->function, "syscall", head->syscall != 0,
			 "seconds", (json_int_t)(question->deadline - now + 999) / 1000,
			 "arguments", arguments);
}

json_t *questions_first(const struct questions *questions)
{
	int64_t now = milliseconds_now();
	const struct question *question;

	TAILQ_FOREACH (question, &questions->list, link)
		if (waits(question, now))
			return describe(question, now);
	return json_null();
}

void questions_park(struct questions *questions, struct request *request)
{
	LIST_INSERT_HEAD(&questions->parked, request, waiting);
}

static void audit(const struct request *request, const struct question *question, const char *word)
{
	char detail[64];

	(void)snprintf(detail, sizeof(detail), "%s, by user %u", word,
		       request->caller->subject.uid);
	reports_audit(request->daemon, "answer", &question->asker, &question->asked.head, detail);
}

int questions_answer(const struct request *request, int64_t id, const char *word,
		     struct error *error)
{
	static const char *const words[] = {[ANSWER_ONCE] = "once",
					    [ANSWER_ALWAYS] = "always",
					    [ANSWER_DENY] = "deny",
					    [ANSWER_NEVER] = "never"};
	struct questions *questions = request->daemon->questions;
	enum uplink_answer answer = ANSWER_ONCE;
	struct question *question;

	while (answer < COUNT_OF(words) && strcmp(words[answer], word) != 0)
		answer++;
	if (answer == COUNT_OF(words))
		return error_set(error, ERROR_INVALID, "an answer is once, always, deny or never");
	TAILQ_FOREACH (question, &questions->list, link)
		if (question->id == id)
			break;
	if (!question || !waits(question, milliseconds_now()) ||
	    reply(question->asker.link, question->asked.head.question, answer) < 0)
		return error_set(error, ERROR_NOT_FOUND, "that call is no longer waiting");
	audit(request, question, word);
	drop(questions, question);
	return 0;
}
