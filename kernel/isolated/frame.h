/* A call as the System V convention has it, and the same as a record of the plan's. */
#ifndef KERNEL_ISOLATED_FRAME_H
#define KERNEL_ISOLATED_FRAME_H

/* Offsets in struct frame, for frame.S. */
#define FRAME_VECTORS 48
#define FRAME_STACK 112
#define FRAME_STACK_SIZE 120
#define FRAME_X87 128
#define FRAME_HAS_X87 144
#define FRAME_SIZE 152

#ifndef __ASSEMBLER__

#include "kernel/bare.h"
#include "kernel/isolated/plan.h"

/* A result replaces the first two integers and the first two vectors. */
struct frame {
	uint64_t homes[PLAN_HOME_MEMORY];
	uint8_t *stack;
	uint64_t stack_size;
	uint64_t x87[2];
	uint64_t has_x87;
};

/* Jump here in place of a function, with a number in r11. Each side defines the second. */
void frame_enter(void);
void frame_on_call(uint32_t number, struct frame *frame);

void frame_call(struct frame *frame, uint64_t function);

/* For the side that was called: its arguments into a block, and the block's result back. */
void frame_take_arguments(const struct frame *frame, const struct plan *plan,
			  const struct plan_value *function, uint8_t *block);
void frame_give_result(struct frame *frame, const struct plan_value *result, const uint8_t *block);

/* For the side that calls. The frame's stack must be zeroed room for the function's. */
void frame_give_arguments(struct frame *frame, const struct plan *plan,
			  const struct plan_value *function, uint8_t *block);
void frame_take_result(const struct frame *frame, const struct plan_value *result, uint8_t *block);

#endif
#endif
