/* Moves parameters and results between a frame and a block, where each starts on eight bytes. */
#include "kernel/isolated/frame.h"

_Static_assert(sizeof(struct frame) == FRAME_SIZE && offsetof(struct frame, x87) == FRAME_X87 &&
		       FRAME_SIZE % 16 == 8,
	       "frame.S knows the layout, and keeps the stack aligned");

#define EACH_PARAMETER(value, plan, function)                                       \
	for (const struct plan_value *(value) = &(plan)->values[(function)->first]; \
	     (value) < plan_result(plan, function); (value)++)

static void take(const struct frame *frame, const struct plan_value *value, uint8_t *block)
{
	uint64_t *words = (uint64_t *)(block + value->offset);

	for (size_t i = 0; i * 8 < value->size; i++)
		words[i] = frame->homes[value->homes[i]];
}

/* Compilers count on a short integer being extended. */
static void give(struct frame *frame, const struct plan_value *value, const uint8_t *block)
{
	const uint64_t *words = (const uint64_t *)(block + value->offset);

	for (size_t i = 0; i * 8 < value->size; i++) {
		unsigned spare = 64 - 8 * (unsigned)lesser(value->size - i * 8, 8);
		uint64_t word = words[i] << spare;

		frame->homes[value->homes[i]] = value->flags & PLAN_SIGNED
							? (uint64_t)((int64_t)word >> spare)
							: word >> spare;
	}
}

void frame_take_arguments(const struct frame *frame, const struct plan *plan,
			  const struct plan_value *function, uint8_t *block)
{
	EACH_PARAMETER (value, plan, function) {
		if (value->homes[0] == PLAN_HOME_MEMORY)
			memcpy(block + value->offset, frame->stack + value->stack, value->size);
		else
			take(frame, value, block);
	}
}

void frame_give_result(struct frame *frame, const struct plan_value *result, const uint8_t *block)
{
	frame->has_x87 = result->homes[0] == PLAN_HOME_X87;
	if (frame->has_x87)
		memcpy(frame->x87, block + result->offset, sizeof(frame->x87));
	else if (result->homes[0] == PLAN_HOME_MEMORY)
		memcpy((void *)frame->homes[0], block + result->offset, result->size);
	else
		give(frame, result, block);
}

void frame_give_arguments(struct frame *frame, const struct plan *plan,
			  const struct plan_value *function, uint8_t *block)
{
	const struct plan_value *result = plan_result(plan, function);

	for (size_t i = 0; i < COUNT_OF(frame->homes); i++)
		((volatile uint64_t *)frame->homes)[i] = 0;
	frame->stack_size = function->stack;
	frame->has_x87 = result->homes[0] == PLAN_HOME_X87;
	if (result->homes[0] == PLAN_HOME_MEMORY)
		frame->homes[0] = (uint64_t)(block + result->offset);
	EACH_PARAMETER (value, plan, function) {
		if (value->homes[0] == PLAN_HOME_MEMORY)
			memcpy(frame->stack + value->stack, block + value->offset, value->size);
		else
			give(frame, value, block);
	}
}

void frame_take_result(const struct frame *frame, const struct plan_value *result, uint8_t *block)
{
	if (result->homes[0] == PLAN_HOME_X87)
		memcpy(block + result->offset, frame->x87, sizeof(frame->x87));
	else if (result->homes[0] != PLAN_HOME_MEMORY)
		take(frame, result, block);
}
