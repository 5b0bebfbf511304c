/*
 * A line: a channel between a program and an isolated handle, with a window for what does not fit
 * in it. Both lie in the session's memory file, and nothing else is shared. The two sides come from
 * one release.
 *
 *   to the handle     CHANNEL_CALL      subject: the function; detail: the program's thread
 *                     CHANNEL_RESULT    of a callback; or, as subject, of a system call
 *                     CHANNEL_ABANDON   in its place: the program has jumped out of the call
 *   to the program    CHANNEL_RESULT
 *                     CHANNEL_FAILED    a denial that returns; subject: the value
 *                     CHANNEL_CALL      subject: a callback's address; detail: its record
 *                     CHANNEL_SYSCALL   the window begins with a struct line_syscall
 *                     CHANNEL_DENIED    the channel's stop; CHANNEL_RESULT makes it a failure
 *                     CHANNEL_STOP      see the last words
 */
#ifndef KERNEL_ISOLATED_LINE_H
#define KERNEL_ISOLATED_LINE_H

#include "kernel/channel.h"

#define LINES_MAX 1024
#define LINE_WINDOW_SIZE (1UL << 30)
#define LINE_DEPTH_MAX 64 /* of calls within callbacks */

/* The memory file begins with a struct bootstrap_answer: why the handle has ended. */
#define LINE_LAST_WORDS 0
#define LINE_CHANNEL(number) (SESSION_CHANNELS + (number)*PAGE)
#define LINE_WINDOW(number) (((number) + 1UL) * LINE_WINDOW_SIZE)

/* Lies over a channel's registers, so that a small call takes no more cache lines. */
struct line_message {
	uint64_t subject, detail;
	int64_t error; /* errno */
	uint8_t cargo[512];
};

_Static_assert(offsetof(struct channel, registers) + sizeof(struct line_message) <=
		       offsetof(struct channel, presence),
	       "a message leaves the presence alone");

static inline volatile struct line_message *line_message(const struct smod_end *end)
{
	return (volatile struct line_message *)end->channel->registers;
}

struct line_syscall {
	struct gate_call call;
	uint64_t pointers; /* a bit for each argument that is an offset in the window */
	uint64_t size;	   /* of the window that is in use */
};

#endif
