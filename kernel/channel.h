/*
 * The channel: one shared page between a thread of the client and its thread in the handle. They
 * take turns, and only the one whose turn it is runs the program. The handle trusts nothing in it,
 * and copies what it uses.
 */
#ifndef KERNEL_CHANNEL_H
#define KERNEL_CHANNEL_H

#include "kernel/gate.h"
#include "kernel/session.h"

enum channel_kind {
	CHANNEL_NOTHING,
	/* Either way. */
	CHANNEL_GO,	/* go on at a call, return or jump: registers and vectors */
	CHANNEL_RESULT, /* the answer to SYSCALL, SERVICE, PAGE or ORDER: result */
	/* To the handle. */
	CHANNEL_RESUME,	 /* go on where a thread was suspended: context */
	CHANNEL_SUSPEND, /* the answer to SYSCALL that asks for the context: result */
	CHANNEL_ORDER,	 /* order */
	CHANNEL_QUIT,
	/* To the client. */
	CHANNEL_SYSCALL,   /* the module's: call */
	CHANNEL_SERVICE,   /* the handle's own, which no signal may cut short: call */
	CHANNEL_OUTPUT,	   /* write for the handle, and answer with the result: output */
	CHANNEL_PAGE,	   /* make an address reachable: page */
	CHANNEL_SUSPENDED, /* context, and fault if one caused it */
	CHANNEL_STOP,	   /* end the program: stop */
	/* stop; the answer's call is the program's handler, or 0, and its argument */
	CHANNEL_DENIED,
	/* Only in isolated mode; see isolated/line.h. */
	CHANNEL_CALL,
	CHANNEL_FAILED,
	CHANNEL_ABANDON,
};

#define CACHE_LINE 64
#define CHANNEL_REGISTERS 16

/* What one side tells the other for its choice between spinning and sleeping. */
struct channel_presence {
	uint32_t asleep;
	uint32_t cpu;		     /* where it last ran, plus 1 */
	uint64_t woke_at, passed_at; /* time stamps; the second only when it woke the other */
};

struct channel {
	uint32_t turn;
	uint16_t kind;
	union {
		uint64_t registers[CHANNEL_REGISTERS];
		struct gate_call call;
		struct smod_order order;
		struct {
			long result;
			uint64_t rewind; /* SUSPEND: stand before the syscall again */
		};
		struct {
			uint64_t address, writing;
		} page;
		struct {
			int signal, code;
			uint64_t address;
		} fault;
	};
	uint64_t thread_pointer;
	struct gate_vectors vectors;
	_Alignas(CACHE_LINE) struct channel_presence presence[2];
	uint32_t interrupt; /* the client has a signal to deliver */
	union {
		struct {
			struct gate_registers registers;
			struct gate_fp fp;
		} context;
		struct bootstrap_answer stop;
		struct {
			int32_t file;
			uint32_t size;
			char bytes[2048];
		} output;
	};
};

_Static_assert(sizeof(struct channel) <= PAGE, "a channel is one page");

enum channel_side {
	CHANNEL_CLIENT, /* has the first turn */
	CHANNEL_HANDLE,
};

/* One side's private view. */
struct smod_end {
	struct channel *channel;
	enum channel_side side;
	/* The present wait: since when, and how long its like have lasted. */
	uint64_t began;
	uint32_t *usual;
	uint32_t lasted[64];
	uint64_t stack;	   /* where the thread will probably come back */
	bool slept;	   /* either side has, since the last spin, and may have changed cores */
	uint32_t patience; /* before the first look */
};

/* Move a thread's stored registers and vectors in and out, for CHANNEL_GO. */
void channel_put(struct channel *channel, const struct gate_thread *thread);
void channel_get(const struct channel *channel, struct gate_thread *thread);

bool channel_has_turn(const struct smod_end *end);

/* Passes the turn, and does not wait for it. */
void channel_farewell(struct smod_end *end, int kind);

#endif
