/* One call of an isolated module's, with its callbacks and its system calls. */
#include "client-sdk/runtime/isolated/lines.h"
#include "client-sdk/runtime/isolated/session.h"
#include "client-sdk/runtime/symbols.h"
#include "kernel/isolated/frame.h"

/* As many as the handle has numbers for. */
#define RETURNED_MAX (1U << 20)

struct load {
	struct cargo cargo;
	struct line *line;
};

/* The library's memory at one address has one copy here, which changes when that does. */
static struct copy {
	uint8_t *bytes;
	size_t room;
} * copies;

static uint64_t as_it_is(struct cargo *cargo, const struct plan_value *value, uint64_t word)
{
	(void)cargo;
	(void)value;
	return word;
}

static uint8_t *window(struct cargo *cargo, size_t size)
{
	return lines_window(((struct load *)cargo)->line, size);
}

static uint8_t *allocate(size_t size)
{
	uint8_t *bytes = session_program.allocate(size + !size);

	if (!bytes)
		session_stop("there is no memory for what it has returned");
	return bytes;
}

/* A copy that is outgrown is not freed, since the program may still point at it. */
static uint8_t *place(const struct plan_value *value, uint64_t number, size_t size)
{
	static struct bare_lock lock;
	struct copy copy;

	if (value->flags & PLAN_OWNED)
		return allocate(size);
	bare_lock(&lock);
	copies = copies ? copies : lines_reserve(RETURNED_MAX * sizeof(*copies));
	copy = copies[number];
	if (!copy.bytes || copy.room < size) {
		copy.room = greater(size, 2 * copy.room);
		copy.bytes = allocate(copy.room);
		copies[number] = copy;
	}
	bare_unlock(&lock);
	return copy.bytes;
}

static void open_load(struct load *load, struct line *line, const struct cargo_side *side)
{
	cargo_open(&load->cargo, session_program.stub->plan, side, &line->end);
	load->line = line;
}

static void run_callback(const struct claim *claim, const struct cargo_side *side)
{
	const struct plan *plan = session_program.stub->plan;
	struct line *line = claim->line;
	volatile struct line_message *message = line_message(&line->end);
	const struct plan_value *function = &plan->values[message->detail];
	uint64_t address = message->subject, before;
	struct frame frame;
	struct load load;
	uint8_t *block;

	if (!line->arena.end) {
		line->arena.start = (uint64_t)lines_reserve(CARGO_ARENA_SIZE);
		line->arena.end = line->arena.start + CARGO_ARENA_SIZE;
		line->calls[0].arena = line->arena.start;
	}
	before = line->arena.start;
	open_load(&load, line, side);
	load.cargo.arena = line->arena;
	block = cargo_receive_arguments(&load.cargo, function);
	frame.stack = cargo_allocate(&load.cargo, function, function->stack);
	if (load.cargo.problem)
		session_stop("a callback's arguments are too large");
	line->arena = load.cargo.arena;
	frame_give_arguments(&frame, plan, function, block);
	*session_program.errno_location() = (int)message->error;
	__atomic_store_n(&line->taken, false, __ATOMIC_RELEASE);
	frame_call(&frame, address);
	lines_check(claim);
	line->taken = true;
	/* Calls within the callback have answered; the handle still waits for this one. */
	line->end.channel->kind = CHANNEL_CALL;
	message->error = *session_program.errno_location();
	frame_take_result(&frame, plan_result(plan, function), block);
	cargo_send_results(&load.cargo, function, block);
	line->arena.start = before;
}

static void run_syscall(struct line *line)
{
	struct line_syscall request = *(struct line_syscall *)line->window;
	uint8_t *start = lines_window(line, request.size);

	for (size_t i = 0; i < COUNT_OF(request.call.argument); i++)
		if (request.pointers >> i & 1)
			request.call.argument[i] += (long)start;
	line_message(&line->end)->subject = (uint64_t)gate_syscall(&request.call);
}

/* As in shared mode, the value comes back as an integer and as a double. Any other is zeros. */
static void fail(struct frame *frame, const struct plan_value *result, uint8_t *block,
		 int64_t value)
{
	frame_give_result(frame, result, block);
	if (result->homes[0] >= PLAN_HOME_MEMORY)
		return;
	frame->homes[PLAN_HOME_INTEGER] = (uint64_t)value;
	__asm__("cvtsi2sd %1, %%xmm0; movq %%xmm0, %0"
		: "=r"(frame->homes[PLAN_HOME_VECTOR])
		: "r"(value));
}

/*
 * Ends the program, unless it has a handler. The line is free before that runs, since it may jump.
 */
static __attribute__((noinline)) int64_t take_denial(struct claim *claim)
{
	uint64_t handler = symbols_denial_handler(session_program.libraries);
	char line[BOOTSTRAP_REASON_SIZE];

	bare_format(line, sizeof(line), "%s", claim->line->end.channel->stop.reason);
	lines_exchange(claim, handler ? CHANNEL_RESULT : CHANNEL_ABANDON);
	if (!handler)
		session_lost();
	lines_release(claim);
	return ((long (*)(const char *))handler)(line);
}

/*
 * Arguments that can't be sent are sent in part, so that it is the handle that denies and audits.
 */
void frame_on_call(uint32_t number, struct frame *frame)
{
	const struct cargo_side side = {as_it_is, as_it_is, window, NULL, NULL, place};
	const struct plan *plan = session_program.stub->plan;
	const struct plan_value *function = plan_function(plan, number);
	const struct plan_value *result = plan_result(plan, function);
	int *program_errno = session_program.errno_location();
	volatile struct line_message *message;
	uint64_t words[PLAN_BLOCK_MAX / 8];
	uint8_t *block = (uint8_t *)words;
	struct claim claim;
	struct load load;
	int kind = CHANNEL_CALL;

	frame_take_arguments(frame, plan, function, block);
	for (size_t i = result->offset / 8; i < function->size / 8; i++)
		((volatile uint64_t *)words)[i] = 0;
	lines_claim(&claim);
	message = line_message(&claim.line->end);
	open_load(&load, claim.line, &side);
	cargo_send_arguments(&load.cargo, function, block);
	message->subject = number;
	message->detail = claim.line->thread;
	message->error = *program_errno;
	while ((kind = lines_exchange(&claim, kind)) == CHANNEL_CALL || kind == CHANNEL_SYSCALL) {
		if (kind == CHANNEL_CALL)
			run_callback(&claim, &side);
		else
			run_syscall(claim.line);
		kind = CHANNEL_RESULT;
	}
	if (kind == CHANNEL_DENIED) {
		fail(frame, result, block, take_denial(&claim));
		return;
	}
	if (kind == CHANNEL_FAILED) {
		fail(frame, result, block, (int64_t)message->subject);
	} else {
		cargo_receive_results(&load.cargo, function, block);
		frame_give_result(frame, result, block);
	}
	if (kind != CHANNEL_FAILED || message->error)
		*program_errno = (int)message->error;
	lines_release(&claim);
}
