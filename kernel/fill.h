/*
 * The fill stands in for the code that a side does not have. Every byte of it is a way into the
 * gate, so calls, returns, longjmp and landing pads all cross without a trap or a patch.
 *
 * It is the byte 0xe8 over and over, which at any address reads as a call over a fixed distance.
 * That lands in a slide of no-ops with a jump every 32 bytes, whose own bytes are harmless when
 * entered in the middle. Those jumps land on a second table, of jumps through the GS base. The
 * three patterns repeat, so one file serves every program at every address.
 */
#ifndef KERNEL_FILL_H
#define KERNEL_FILL_H

#include "kernel/bare.h"

#define FILL_BYTE 0xe8
#define FILL_PATTERN_SIZE (1UL << 20)
#define FILL_FILE_SIZE (3 * FILL_PATTERN_SIZE)

/* With more code than this, the slide would run into the table. */
#define FILL_CODE_MAX (112UL << 20)

/* Writes the FILL_FILE_SIZE bytes of the file. */
void fill_write(uint8_t *file);

/* Replaces the pages of span with the fill. */
int fill_cover(int file, struct span span);

/*
 * Maps the slide and the table that a fill anywhere in code leads to, with one of the two MAP_FIXED
 * flags.
 */
int fill_connect(int file, struct span code, int flags);

/* Where those lie, and a span beside them that is within a jump of code and free for thunks. */
struct span fill_slide(struct span code);
struct span fill_table(struct span code);
struct span fill_thunks(struct span code);

#endif
