/*
 * The handle: the one process in which a program's modules exist. It has no C library, and keeps
 * everything of its own in one range of addresses, so that all others are free to mirror the
 * program's. Its first thread takes orders; the others are workers, one for each of the program's.
 */
#ifndef HANDLE_HANDLE_H
#define HANDLE_HANDLE_H

#include "smodd/handle/protocol.h"

/* meson.build links the handle at this address. */
#define HANDLE_BASE 0x440000000000UL
#define HANDLE_CODE ((struct span){HANDLE_BASE, HANDLE_BASE + (1UL << 30)})
#define HANDLE_WORKERS (HANDLE_BASE + (1UL << 36))
#define HANDLE_HEAP (HANDLE_BASE + (1UL << 40))
#define HANDLE_OWN ((struct span){HANDLE_BASE, HANDLE_BASE + (1UL << 44)})

extern struct smod_session session;
extern const struct session_record *record;

/* Addresses in the handle's own range, which are never given out twice. 0 when they run out. */
uint64_t heap_reserve(size_t size);

/* Zeroed pages, or NULL. munmap frees them. */
void *heap_allocate(size_t size);

/* mmap, in that range. NULL on failure. */
void *heap_map(size_t size, int protection, int flags, int file, uint64_t offset);

/* All of a file, read-only, or NULL. The descriptor stays the caller's. */
const void *heap_view(int file, size_t *size);

/* Sheds what the kernel mapped, then the daemon's rights. Ends the handle if it can't. */
void confine(const struct uplink_setup *setup);

/* Where the vDSO lies, or 0. */
uint64_t confine_vdso(void);

/* Moves the vDSO, with its data, to where the program has it. Failure only costs time. */
void confine_place_vdso(uint64_t address);

#endif
