#include "smodd/handle/isolated/serve.h"

#include <sys/mman.h>

#include "kernel/isolated/frame.h"
#include "kernel/smod.h"
#include "smodd/handle/isolated/arguments.h"
#include "smodd/handle/judge.h"

#define WRITABLE (PROT_READ | PROT_WRITE)

/* What a line keeps of its arena between calls. */
#define ARENA_KEPT (16UL << 20)

static struct line {
	struct channel *channel;
	uint8_t *window;
	long arena;
} lines[LINES_MAX];

bool serve_open(void)
{
	return tokens_open();
}

const char *serve_function_name(const struct thread *thread)
{
	return thread->call ? module_function_name(module_first(), thread->call->function) : "";
}

static int exchange(struct thread *thread, int kind)
{
	int answer = smod_call(&thread->worker.end, kind, 0);

	while (answer < 0)
		answer = smod_call(&thread->worker.end, CHANNEL_NOTHING, 0);
	return answer;
}

static noreturn void refuse(struct thread *thread, const struct cargo *cargo)
{
	enum uplink_cause cause = cargo->problem == CARGO_BAD_SIZE    ? CAUSE_BAD_SIZE
				  : cargo->problem == CARGO_BAD_TOKEN ? CAUSE_BAD_TOKEN
								      : CAUSE_FULL;

	judge_malformed(&thread->worker, module_first(), thread->call->function, cause,
			plan_bytes(plan, cargo->culprit->name), cargo->complaint);
}

static noreturn void refuse_message(struct thread *thread)
{
	worker_stop(&thread->worker, EXIT_DENIED, "%s@%u: a message that is no call was denied",
		    record->modules[0].name, record->modules[0].version);
}

void judge_offer_denial(struct worker *worker, const char *line, struct judge_failure *failure)
{
	struct bootstrap_answer *stop = &worker->end.channel->stop;

	bare_format(stop->reason, sizeof(stop->reason), "%s", line);
	if (exchange(thread_self(), CHANNEL_DENIED) != CHANNEL_RESULT)
		worker_stop(worker, EXIT_DENIED, "%s", line);
	*failure = (struct judge_failure){0};
}

/* A policy sees the copies that the function will get, and nothing else of the handle's. */
static size_t read_copies(void *to, uint64_t from, size_t size)
{
	struct span copies = thread_self()->call->copies;

	size = span_has(copies, from) ? lesser(size, copies.end - from) : 0;
	memcpy(to, (const void *)from, size);
	return size;
}

static void let_go(struct call *call)
{
	cargo_close(&call->cargo);
	tokens_let_go(&call->holder);
}

/* A call that must wait for a token holds none meanwhile, and then starts over. */
static uint8_t *take_arguments(struct thread *thread, struct call *call, struct frame *frame)
{
	const struct plan_value *function = plan_function(plan, call->function);
	uint64_t client_thread = line_message(&thread->worker.end)->detail;
	uint8_t *block;

	for (;;) {
		arguments_open(call, &thread->worker.end, thread->window, client_thread);
		call->cargo.arena = thread->arena;
		block = cargo_receive_arguments(&call->cargo, function);
		frame->stack = function->stack
				       ? cargo_allocate(&call->cargo, function, function->stack)
				       : NULL;
		if (call->cargo.problem != CARGO_BUSY)
			break;
		let_go(call);
		tokens_wait(&call->holder);
	}
	if (call->cargo.problem)
		refuse(thread, &call->cargo);
	call->copies = (struct span){thread->arena.start, call->cargo.arena.start};
	frame_give_arguments(frame, plan, function, block);
	return block;
}

static bool is_permitted(struct thread *thread, const struct frame *frame)
{
	volatile struct line_message *message = line_message(&thread->worker.end);
	const uint64_t *r = frame->homes;
	const struct judge_arguments arguments = {{r[0], r[1], r[2], r[3], r[4], r[5]},
						  (uint64_t)frame->stack,
						  read_copies,
						  FALLBACK_PERMIT};
	struct judge_failure failure;

	if (judge_call_with(&thread->worker, module_first(), thread->call->function, &arguments,
			    &failure))
		return true;
	message->subject = (uint64_t)failure.value;
	message->error = failure.error;
	return false;
}

static void run(struct thread *thread, struct call *call, struct frame *frame, uint8_t *block,
		int error)
{
	const struct plan_value *function = plan_function(plan, call->function);
	int *module_errno = library->errno_location();

	tokens_commit(&call->holder);
	thread->arena.start = call->copies.end;
	thread->in_module = true;
	*module_errno = error;
	frame_call(frame, (uint64_t)library->functions[call->function]);
	line_message(&thread->worker.end)->error = *module_errno;
	thread->in_module = false;
	thread->arena.start = call->copies.start;
	frame_take_result(frame, plan_result(plan, function), block);
	cargo_send_results(&call->cargo, function, block);
	if (call->cargo.problem)
		refuse(thread, &call->cargo);
}

/* Returns the kind of the answer, which is then on the line. */
static enum channel_kind serve_call(struct thread *thread)
{
	volatile struct line_message *message = line_message(&thread->worker.end);
	uint64_t function = message->subject;
	int error = (int)message->error;
	struct call call, *outer = thread->call;
	struct frame frame;
	uint8_t *block;
	bool permitted;

	call.function = (uint32_t)function;
	call.depth = outer ? outer->depth + 1 : 0;
	if (function >= plan->function_count || call.depth == LINE_DEPTH_MAX)
		refuse_message(thread);
	thread->call = &call;
	block = take_arguments(thread, &call, &frame);
	permitted = is_permitted(thread, &frame);
	if (permitted)
		run(thread, &call, &frame, block, error);
	let_go(&call);
	if (span_size(call.copies) > ARENA_KEPT)
		SYS(madvise, page_up(call.copies.start), span_size(call.copies), MADV_DONTNEED);
	thread->call = outer;
	return permitted ? CHANNEL_RESULT : CHANNEL_FAILED;
}

bool serve_ask(struct thread *thread, enum channel_kind kind)
{
	bool takes_calls = kind == CHANNEL_CALL;
	int answer;

	if (thread->call->abandoned)
		return false;
	while ((answer = exchange(thread, kind)) == CHANNEL_CALL && takes_calls)
		kind = serve_call(thread);
	if (answer != CHANNEL_RESULT && answer != CHANNEL_ABANDON)
		refuse_message(thread);
	thread->call->abandoned = answer == CHANNEL_ABANDON;
	return answer == CHANNEL_RESULT;
}

/* The module calls back. If the client has gone away from the call, the result is all zeros. */
void frame_on_call(uint32_t number, struct frame *frame)
{
	const struct callback callback = arguments_callback(number);
	const struct plan_value *function = &plan->values[callback.record];
	struct thread *thread = thread_self();
	volatile struct line_message *message;
	uint64_t block[PLAN_BLOCK_MAX / 8];
	struct call call;

	if (!thread->call)
		isolated_die("it called the program back from a thread of its own, which isolated "
			     "mode can't carry");
	message = line_message(&thread->worker.end);
	thread->in_module = false;
	memset(block, 0, function->size);
	frame_take_arguments(frame, plan, function, (uint8_t *)block);
	arguments_open(&call, &thread->worker.end, thread->window, thread->call->holder.thread);
	call.is_callback = true;
	cargo_send_arguments(&call.cargo, function, (uint8_t *)block);
	message->subject = callback.address;
	message->detail = callback.record;
	message->error = *library->errno_location();
	if (!call.cargo.problem && serve_ask(thread, CHANNEL_CALL)) {
		*library->errno_location() = (int)message->error;
		cargo_receive_results(&call.cargo, function, (uint8_t *)block);
	}
	if (call.cargo.problem)
		refuse(thread, &call.cargo);
	tokens_let_go(&call.holder);
	frame_give_result(frame, plan_result(plan, function), (uint8_t *)block);
	thread->in_module = true;
}

static void *serve_line(void *context)
{
	const struct line *line = context;
	struct thread *thread = thread_self();

	thread->worker.end = (struct smod_end){.channel = line->channel, .side = CHANNEL_HANDLE};
	thread->window = line->window;
	thread->arena =
		(struct span){(uint64_t)line->arena, (uint64_t)line->arena + CARGO_ARENA_SIZE};
	for (int kind = CHANNEL_NOTHING; exchange(thread, kind) == CHANNEL_CALL;)
		kind = serve_call(thread);
	refuse_message(thread);
}

static void close_line(struct line *line)
{
	if (line->channel)
		SYS(munmap, line->channel, PAGE);
	if (line->window)
		SYS(munmap, line->window, LINE_WINDOW_SIZE);
	line->channel = NULL;
	line->window = NULL;
}

/*
 * An arena is never unmapped, so a pointer that the library has wrongly kept reaches nothing else.
 */
long serve_start(uint64_t number)
{
	struct line *line = &lines[number % LINES_MAX];

	if (number >= LINES_MAX || line->channel)
		return -EINVAL;
	line->channel = heap_map(PAGE, WRITABLE, MAP_SHARED, session.memory, LINE_CHANNEL(number));
	line->window = heap_map(LINE_WINDOW_SIZE, WRITABLE, MAP_SHARED, session.memory,
				LINE_WINDOW(number));
	/* Outside the handle's own range, since rules on system calls read strings there. */
	if (line->arena <= 0)
		line->arena = SYS(mmap, 0, CARGO_ARENA_SIZE, WRITABLE,
				  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (line->channel && line->window && line->arena > 0 &&
	    !library->start_thread(serve_line, line))
		return 0;
	close_line(line);
	return -ENOMEM;
}

void serve_after_fork(void)
{
	for (size_t i = 0; i < LINES_MAX; i++)
		close_line(&lines[i]);
}
