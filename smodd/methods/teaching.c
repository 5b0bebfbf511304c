/* The methods by which a policy is written from running programs: questions, and lessons. */
#include "smodd/lessons.h"
#include "smodd/questions.h"
#include "smodd/session.h"

static int next_question(struct request *request, struct error *error)
{
	json_t *question = questions_first(request->daemon->questions);

	if (!json_is_null(question) || !request_flag(request, "wait"))
		return request_set(request, "question", question, error);
	questions_park(request->daemon->questions, request);
	return METHOD_PARKED;
}

static void stop_waiting_for_question(struct request *request)
{
	LIST_REMOVE(request, waiting);
}

const struct method method_next_question = {
	.name = "NextQuestion",
	.summary = "Gives the oldest call that waits for an answer.",
	.input = "wait: ?bool",
	.output = "question: ?Question",
	.rank = RANK_ADMIN,
	.before = next_question,
	.cancel = stop_waiting_for_question,
};

static int answer(struct request *request, struct error *error)
{
	return questions_answer(request, request_number(request, "id"),
				request_text(request, "answer"), error);
}

const struct method method_answer = {
	.name = "Answer",
	.summary = "Answers a question with once, always, deny or never.",
	.input = "id: int, answer: string",
	.rank = RANK_ADMIN,
	.before = answer,
};

static int begin_lesson(struct request *request, struct error *error)
{
	struct daemon *daemon = request->daemon;
	AUTO_UNMAP struct mapping ruling = {0};
	struct version version;
	int64_t id;

	if (request_version(request, daemon->registry, &version, error) < 0 ||
	    versions_check_active(&version, error) < 0 ||
	    message_map(&request->in, "ruling", LIMIT_RULING_SIZE, &ruling, error) < 0)
		return -1;
	if (!ruling_valid(ruling.data, ruling.size, version.function_count))
		return error_set(
			error, ERROR_INVALID,
			"the ruling is not valid for %s@%u; use the repotool that came with this smodd",
			version.name, version.number);
	id = lessons_begin(daemon->lessons, request->caller, &version, &ruling, error);
	if (id < 0)
		return -1;
	request_note(request, "learn", "a command runs without the host's policy");
	return request_set(request, "lesson", json_integer(id), error);
}

const struct method method_begin_lesson = {
	.name = "BeginLesson",
	.summary = "Runs the caller's descendants under a ruling, and notes what it would deny.",
	.input = "module: string, version: ?int, ruling: int",
	.output = "lesson: int",
	.rank = RANK_ADMIN,
	.before = begin_lesson,
};

struct pupils {
	uint64_t lesson;
	json_int_t count;
};

static void count_pupil(void *context, const struct admission *module)
{
	struct pupils *pupils = context;

	pupils->count += module->lesson && module->lesson == pupils->lesson;
}

static int end_lesson(struct request *request, struct error *error)
{
	struct pupils pupils = {.lesson = (uint64_t)request_number(request, "lesson")};

	if (request->daemon->sessions)
		sessions_each_module(request->daemon->sessions, count_pupil, &pupils);
	if (request_set(request, "running", json_integer(pupils.count), error) < 0)
		return -1;
	if (pupils.count && !request_flag(request, "force"))
		return 0;
	return lessons_end(request->daemon->lessons, pupils.lesson, request, error);
}

const struct method method_end_lesson = {
	.name = "EndLesson",
	.summary = "Ends a lesson, unless sessions of it are still running and force is not given.",
	.input = "lesson: int, force: ?bool",
	.output = "running: int, functions: ?[]int, syscalls: ?[]int",
	.rank = RANK_ADMIN,
	.before = end_lesson,
};
