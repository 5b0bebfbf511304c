/*
 * A session as its client and its handle see it, and the requests that the client makes of the
 * handle as a whole. The two always come from one release, so none of this is a stored format.
 */
#ifndef KERNEL_SESSION_H
#define KERNEL_SESSION_H

#include <sys/un.h>

#include "kernel/bare.h"
#include "kernel/bootstrap.h"

struct smod_session {
	int daemon;  /* the client's connection, until the session has started */
	int control; /* the socket between client and handle */
	int memory;  /* the memory file, whose offsets are addresses; or smod.ko's session */
	int board;
	int fill;
	struct bootstrap_answer answer;
	void (*meanwhile)(void); /* work for the client while it waits for the next answer */
};

/* Past the addresses, the memory file has a page for each thread's channel. */
#define SESSION_CHANNELS USER_END
#define SESSION_THREADS_MAX 65536
#define SESSION_MEMORY_SIZE (SESSION_CHANNELS + SESSION_THREADS_MAX * PAGE)

/*
 * The page on which the daemon speaks to a session without waiting for it. Programs outlive
 * daemons, so this layout never changes.
 */
struct smod_board {
	uint32_t generation; /* grows when the rulings change or the session is ended */
	int32_t status;	     /* not 0 once it is ended: the program's exit status */
	char reason[BOOTSTRAP_REASON_SIZE];
	/* 1 while the policy of the module with that number denies the program's system calls. */
	uint8_t blocks_syscalls, blocking_module;
	struct sockaddr_un door; /* the session socket */
};

/* A range of the note's, in a program whose module text lies at text. */
static inline struct span session_span(uint64_t text, struct program_range range)
{
	return (struct span){text + (uint64_t)(int64_t)range.start,
			     text + (uint64_t)(int64_t)range.end};
}

#define LAYOUT_LIBRARIES_MAX 31

/* An executable mapping of a file in the client. */
struct smod_library {
	struct span span;
	uint64_t offset, inode;
};

/* The note, the module text and the PLT are in the memory file while the handle lays them out. */
struct smod_layout {
	uint64_t text, fail;	 /* as in struct bootstrap */
	uint64_t errno_location; /* a starter's fail takes it as a third argument */
	struct span note;	 /* empty if a shared object starts the session */
	struct span code;	 /* then the program's, if it can have fill */
	uint64_t vdso;
	uint64_t library_thunks; /* SITE_ARENA_SIZE bytes that the client keeps free, or 0 */
	uint64_t library_count;
	struct smod_library libraries[LAYOUT_LIBRARIES_MAX];
};

enum order_kind {
	/* On the handle's view of span. */
	ORDER_MAP,	/* from the memory file */
	ORDER_MAP_FILE, /* from the descriptor, at offset other.start */
	ORDER_MAP_NEW,	/* from the descriptor, which it first makes that long */
	ORDER_PROTECT,
	ORDER_UNMAP,
	ORDER_REMAP, /* to other */
	ORDER_COPY,  /* in the memory file, to other */
	/* On the thread whose channel has the number flags. */
	ORDER_ATTACH,
	ORDER_INTERRUPT,
	/* With a new memory file and a new control socket; flags says that other threads run. */
	ORDER_FORK,
	/* From a new child, only so that its handle learns its pid. It gets no answer. */
	ORDER_GREET,
	/* For the audit: the program is ending, because it made the system call flags itself. */
	ORDER_REPORT_SYSCALL,
	/*
	 * The shared object with the number flags has its added text at span, and its code at
	 * other.
	 */
	ORDER_LAY,
};

struct smod_order {
	uint32_t kind;
	union {
		int32_t protection;
		int32_t self_bound; /* ORDER_LAY: the program replaces none of its functions */
	};
	uint64_t flags;
	struct span span, other;
};

/* A message on the control socket is some orders. The answer is an int64_t: 0 or -errno. */
#define SESSION_ORDERS_MAX 64

#endif
