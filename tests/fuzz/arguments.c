/*
 * The isolated handle's decoder and its tokens, on the plans of real interface files. An input is a
 * series of calls, each a function's number and a message. "TOK" and a digit stand for a token that
 * an earlier call has returned.
 */
#include <jansson.h>
#include <sanitizer/asan_interface.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "common/child.h"
#include "common/file.h"
#include "common/format.h"
#include "smodd/handle/isolated/arguments.h"
#include "smodd/handle/isolated/forward.h"
#include "tests/fuzz/fuzz.h"

#define MESSAGE_SIZE 96
#define ARENA_SIZE (1 << 16)

static const char *const interfaces[] = {SOURCE "/tests/programs/isolated/kinds.interface",
					 SOURCE "/repotool/interface/libraries/libz.interface",
					 SOURCE "/repotool/interface/libraries/libzstd.interface"};

static const struct isolated_library fake = {.allocate = aligned_alloc, .release = free};
static const struct plan *plans[COUNT_OF(interfaces)];
static uint64_t tokens[8];
static uint8_t *window;

/* What the rest of the handle would provide. */
const struct plan *plan;
const struct isolated_library *library = &fake;
const char arguments_thunks[1];

void *heap_allocate(size_t size)
{
	return calloc(1, size);
}

void bare_lock(struct bare_lock *lock)
{
	if (lock->state++)
		abort();
}

void bare_unlock(struct bare_lock *lock)
{
	lock->state--;
}

bool forward_pass(int descriptor)
{
	return descriptor < 1000;
}

static const struct plan *compile(const char *path)
{
	const char *const arguments[] = {SOURCE "/build/repotool/interface/read-interface",
					 "compile", path, NULL};
	AUTO_BUFFER struct buffer text = {0}, output = {0};
	json_auto_t *answer = NULL;
	const char *digits;
	struct error error;
	void *bytes;

	if (file_read(path, &text, &error) < 0 ||
	    child_run(&(struct child){.arguments = arguments, .input = &text, .output = &output},
		      &error) != 0)
		abort();
	answer = json_loads(buffer_text(&output), 0, NULL);
	digits = json_string_value(json_object_get(answer, "plan"));
	bytes = malloc(strlen(digits) / 2);
	hex_decode(bytes, strlen(digits) / 2, digits);
	return bytes;
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	(void)argc;
	(void)argv;
	for (size_t i = 0; i < COUNT_OF(plans); i++)
		plans[i] = compile(interfaces[i]);
	window = mmap(NULL, LINE_WINDOW_SIZE, PROT_READ | PROT_WRITE,
		      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	return !tokens_open();
}

/* Fills every buffer as far as its size allows, and returns an object where one is due. */
static void play_library(struct cargo *cargo, const struct plan_value *result, uint8_t *block)
{
	static uint8_t objects[4];
	static size_t turn;
	void *object = &objects[turn++ % sizeof(objects)];

	for (size_t i = 0; i < cargo->loan_count; i++) {
		const struct cargo_loan *loan = &cargo->loans[i];

		if (loan->value->kind == PLAN_LOAN &&
		    plan->values[loan->value->first].kind == PLAN_DATA &&
		    plan->values[loan->value->first].size == 1)
			memset(loan->base, 'x', loan->room);
		if (loan->value->flags & PLAN_CREATE && turn % 2)
			memcpy(loan->base + loan->value->count, &object, sizeof(object));
	}
	if (result->kind == PLAN_TOKEN)
		memcpy(block + result->offset, &object, sizeof(object));
}

static void note_tokens(const uint8_t *answer)
{
	static size_t count;

	for (size_t at = 0; at < MESSAGE_SIZE; at += 4)
		if (answer[at + 7] == 0x53)
			memcpy(&tokens[count++ % COUNT_OF(tokens)], answer + at, sizeof(tokens[0]));
}

static void make_call(uint8_t number, const uint8_t *message)
{
	static _Alignas(64) uint8_t arena[ARENA_SIZE];
	static struct channel channel;
	const struct smod_end end = {.channel = &channel};
	const struct plan_value *function = plan_function(plan, number % plan->function_count);
	uint8_t *near = (uint8_t *)line_message(&end)->cargo, *block;
	struct call call;

	memset(near, 0, sizeof(line_message(&end)->cargo));
	memcpy(near, message, MESSAGE_SIZE);
	for (size_t at = 0; at < MESSAGE_SIZE; at++)
		if (memcmp(near + at, "TOK", 3) == 0)
			memcpy(near + at, &tokens[near[at + 3] % COUNT_OF(tokens)],
			       sizeof(tokens[0]));
	arguments_open(&call, &end, window, 0);
	call.cargo.arena = (struct span){(uint64_t)arena, (uint64_t)arena + sizeof(arena)};
	block = cargo_receive_arguments(&call.cargo, function);
	if (block) {
		ASAN_POISON_MEMORY_REGION((void *)call.cargo.arena.start,
					  span_size(call.cargo.arena));
		tokens_commit(&call.holder);
		play_library(&call.cargo, plan_result(plan, function), block);
		cargo_send_results(&call.cargo, function, block);
		ASAN_UNPOISON_MEMORY_REGION(arena, sizeof(arena));
		note_tokens(near);
	}
	cargo_close(&call.cargo);
	tokens_let_go(&call.holder);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	for (; size >= 2 + MESSAGE_SIZE; data += 2 + MESSAGE_SIZE, size -= 2 + MESSAGE_SIZE) {
		plan = plans[data[0] % COUNT_OF(plans)];
		make_call(data[1], data + 2);
	}
	return 0;
}
