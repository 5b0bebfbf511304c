/*
 * Sharing the program's memory with the handle. Whatever is writable lives in the memory file, at
 * the offset that is its address. The handle maps a range when it first needs it, and loses it
 * before the call that takes it from the program returns.
 *
 * Call all but share_page() with the region lock held.
 */
#ifndef RUNTIME_SHARE_H
#define RUNTIME_SHARE_H

#include "client-sdk/runtime/region.h"
#include "kernel/session.h"

/* Copies bytes to their place in the memory file, as far as they are readable. */
int share_store(struct span span);

/* Drops what the memory file holds of span. */
void share_discard(struct span span);

/* Maps a region from the memory file, in place of whatever is there, and enters it. */
int share_map(struct region *region, int flags);

/* The same, keeping the contents. A thread that writes there meanwhile would lose the write. */
int share_adopt(struct region *region);

/* How much of a read-only region is copied for one fault. */
#define SHARE_COPY_CHUNK (128UL << 10)

/* Has the handle map a REGION_SHARED, or a copy of a REGION_PRIVATE. */
int share_expose(struct region *region);

/* Has the handle map the file that the program has mapped there, and enters a REGION_FILE. */
long share_file(struct region *region, enum order_kind kind, int file, uint64_t offset);

/* Has the handle map every exposed region afresh, with few messages, and then obey last, if any. */
int share_expose_again(const struct smod_order *last);

/* Takes span from the handle, the memory file and the table. */
void share_forget(struct span span);

/* Enters the parts of a private mapping that the table does not have. */
void share_notice(const struct bare_mapping *mapping);

/* Answers a fault in the handle: 0 if it may try again, -EFAULT if the fault is real. */
long share_page(uint64_t address, bool writing);

/* In a new child: moves every shared region to the child's own memory file. */
int share_after_fork(void);

#endif
