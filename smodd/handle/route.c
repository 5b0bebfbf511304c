#include "smodd/handle/route.h"

#include "smodd/handle/code.h"
#include "smodd/handle/judge.h"

/* The spare addresses in the head of the module text. */
#define HEAD_RESOLVER_RETURN HEAD_SPARE
#define HEAD_REGISTRARS (HEAD_SPARE + 1)
#define REGISTRARS_MAX 128

#define FRAME_WORDS (HEAD_FRAME_SIZE / 8)

static const uint8_t argument_registers[] = {REG_RDI, REG_RSI, REG_RDX, REG_RCX, REG_R8, REG_R9};

static struct registrar {
	uint64_t target;
	bool indirect;
	uint8_t arguments;
} registrars[REGISTRARS_MAX];
static size_t registrar_count;

static uint64_t first_head, program_fail, errno_location;

/* Calls from a system library to the program that have not returned here. */
static uint64_t library_calls_out;

/* Kept on the program's stack while an IFUNC's resolver runs, which may itself cross. */
struct resolving {
	uint64_t return_address;
	uint64_t slot;
	struct gate_registers registers;
	struct gate_vectors vectors;
};

void route_open(const struct smod_layout *layout)
{
	first_head = layout->text;
	errno_location = layout->errno_location;
	program_fail = layout->fail;
}

uint64_t route_registrar(const struct placed *caller, uint64_t target, bool indirect,
			 uint8_t arguments)
{
	size_t i = 0;

	while (i < registrar_count && registrars[i].target != target)
		i++;
	if (i == REGISTRARS_MAX)
		return 0;
	registrars[i] = (struct registrar){target, indirect, arguments};
	registrar_count += i == registrar_count;
	return module_text_at(caller->span.start)->head + HEAD_REGISTRARS + i;
}

static noreturn void run_at(struct worker *worker, uint64_t address)
{
	worker->gate.registers.r[REG_RIP] = address;
	gate_load_vectors(&worker->gate.vectors);
	gate_leave();
}

static noreturn void refuse(struct worker *worker, uint64_t address)
{
	const struct placed *where = module_section_at(address);
	const struct admission *module = where ? where->module->admission : &record->modules[0];

	worker_stop(worker, EXIT_DENIED, "%s@%u: entry at 0x%lx denied: no function begins there",
		    module->name, module->version, address);
}

static uint64_t word_at(uint64_t address)
{
	uint64_t word = 0;

	worker_read(&word, address, sizeof(word));
	return word;
}

/*
 * A system library is code on both sides, so a return into it would not cross, and its caller
 * would go on on the wrong side. Such a call gets a frame, with a copy of its stack arguments,
 * that returns through the head of the module text.
 */
static bool add_frame(uint64_t *r, uint64_t head_offset)
{
	uint64_t frame[FRAME_WORDS] = {first_head + head_offset};

	worker_read(frame + 1, r[REG_RSP] + 8, sizeof(frame) - 8);
	if (!worker_write(r[REG_RSP] - sizeof(frame), frame, sizeof(frame)))
		return false;
	r[REG_RSP] -= sizeof(frame);
	return true;
}

static uint64_t drop_frame(uint64_t *r)
{
	r[REG_RSP] += HEAD_FRAME_SIZE;
	return word_at(r[REG_RSP] - 8);
}

static noreturn void send_back(struct worker *worker, uint64_t address)
{
	worker->gate.registers.r[REG_RIP] = address;
	channel_put(worker->end.channel, &worker->gate);
	worker_yield(worker, CHANNEL_GO);
}

/* Control has left the handle's code. If that was a call, let it return. */
static noreturn void depart(struct worker *worker, uint64_t address)
{
	uint64_t *r = worker->gate.registers.r, back = word_at(r[REG_RSP]);
	bool aligned_as_call = r[REG_RSP] % 16 == 8;
	enum code_kind kind = code_kind_at(back);

	if ((kind == CODE_MODULES || (kind == CODE_LIBRARY && aligned_as_call)) &&
	    code_follows_call(back)) {
		code_mark(back);
		if (kind == CODE_LIBRARY && add_frame(r, HEAD_RETURN_TO_HANDLE))
			__atomic_add_fetch(&library_calls_out, 1, __ATOMIC_RELAXED);
	}
	send_back(worker, address);
}

static noreturn void start_resolver(struct worker *worker, const struct door *door)
{
	uint64_t *r = worker->gate.registers.r;
	struct resolving saved = {first_head + HEAD_RESOLVER_RETURN, door->slot,
				  worker->gate.registers, worker->gate.vectors};

	r[REG_RSP] = ((r[REG_RSP] - sizeof(saved)) & ~15UL) - 8;
	if (!worker_write(r[REG_RSP], &saved, sizeof(saved)))
		worker_stop(worker, EXIT_NO_SESSION, "the stack has no room left");
	run_at(worker, door->code);
}

static noreturn void finish_resolver(struct worker *worker)
{
	uint64_t *r = worker->gate.registers.r, chosen = r[REG_RAX];
	struct resolving saved = {0};
	struct door door;

	worker_read(&saved, r[REG_RSP] - 8, sizeof(saved));
	if (!module_find_door(saved.slot, &door) || !(door.entry->flags & IMAGE_ENTRY_IFUNC))
		refuse(worker, saved.slot);
	/* If the choice is out of a jump's reach, the resolver runs at every call. */
	code_put_jump(door.target, chosen);
	worker->gate.registers = saved.registers;
	worker->gate.vectors = saved.vectors;
	run_at(worker, chosen);
}

static noreturn void register_destructors(struct worker *worker, const struct registrar *registrar)
{
	for (size_t i = 0; i < COUNT_OF(argument_registers); i++) {
		uint64_t *argument = &worker->gate.registers.r[argument_registers[i]];
		struct door door;

		if (!(registrar->arguments >> i & 1) || !module_find_door(*argument, &door) ||
		    *door.state & ENTRY_TAKEN)
			continue;
		__atomic_fetch_or(door.state, ENTRY_DESTRUCTOR, __ATOMIC_RELAXED);
		/* Under another address, so that the program's own calls are still judged. */
		if (door.slot)
			*argument = door.slot + SLOT_DESTRUCTOR;
	}
	run_at(worker, registrar->indirect ? word_at(registrar->target) : registrar->target);
}

static noreturn void route_head(struct worker *worker, uint64_t offset, bool from_client)
{
	uint64_t *r = worker->gate.registers.r, address = r[REG_RIP];

	if (offset == HEAD_SIGNAL_RETURN)
		send_back(worker, address);
	if (offset == HEAD_RETURN_TO_CLIENT)
		send_back(worker, drop_frame(r));
	if (offset == HEAD_RETURN_TO_HANDLE) {
		uint64_t back = drop_frame(r);

		if (code_kind_at(back) != CODE_LIBRARY || !code_is_marked(back))
			refuse(worker, back);
		__atomic_sub_fetch(&library_calls_out, 1, __ATOMIC_RELAXED);
		run_at(worker, back);
	}
	if (!from_client && offset == HEAD_RESOLVER_RETURN)
		finish_resolver(worker);
	if (!from_client && offset - HEAD_REGISTRARS < registrar_count)
		register_destructors(worker, &registrars[offset - HEAD_REGISTRARS]);
	refuse(worker, address);
}

/* Returns only if the call may go on. */
static void admit(struct worker *worker, const struct door *door, uint64_t address)
{
	const struct image_entry *entry = door->entry;
	uint64_t *r = worker->gate.registers.r;
	struct judge_failure failure;

	if (door->way == SLOT_DESTRUCTOR || door->way == SLOT_NONE) {
		if (*door->state & ENTRY_DESTRUCTOR)
			return;
	}
	if (door->way != SLOT_ADDRESS && door->way != SLOT_FOREIGN && door->way != SLOT_NONE)
		refuse(worker, address);

	switch (entry->kind) {
	case IMAGE_ENTRY_SUPPORT:
		return;
	case IMAGE_ENTRY_ONCE:
		if (__atomic_fetch_or(door->state, ENTRY_SPENT, __ATOMIC_RELAXED) & ENTRY_SPENT)
			refuse(worker, address);
		return;
	case IMAGE_ENTRY_WITHHELD:
		judge_withheld(worker, door->module, entry->function);
	case IMAGE_ENTRY_FUNCTION:
		if (judge_call(worker, door->module, entry->function, &failure))
			return;
		r[REG_RDI] = (uint64_t)(failure.handler ? failure.value : failure.error);
		r[REG_RSI] = (uint64_t)failure.value;
		r[REG_RDX] = errno_location;
		depart(worker, failure.handler ? failure.handler : program_fail);
	default:
		refuse(worker, address);
	}
}

static bool may_return_to(uint64_t address)
{
	/* An exception caught inside a system library leaves that library running in the client. */
	return code_is_marked(address) || (__atomic_load_n(&library_calls_out, __ATOMIC_RELAXED) &&
					   code_follows_call(address));
}

static void expect_return(struct worker *worker)
{
	uint64_t *r = worker->gate.registers.r, back = word_at(r[REG_RSP]);

	if (back != worker->returns_to && code_kind_at(back) == CODE_LIBRARY) {
		add_frame(r, HEAD_RETURN_TO_CLIENT);
		return;
	}
	worker->returns_to = back;
	worker->returns_with = r[REG_RSP] + sizeof(back);
}

noreturn void route(struct worker *worker, bool from_client)
{
	uint64_t *r = worker->gate.registers.r, address = r[REG_RIP];
	const struct module_text *text = module_text_at(address);
	struct door door;

	if (!text) {
		if (from_client)
			refuse(worker, address);
		if (address == worker->returns_to && r[REG_RSP] == worker->returns_with)
			send_back(worker, address);
		depart(worker, address);
	}
	if (address - text->head < HEAD_SIZE)
		route_head(worker, address - text->head, from_client);
	if (!module_find_door(address, &door)) {
		const struct placed *where = module_section_at(address);

		if (!from_client || !where || !may_return_to(address))
			refuse(worker, address);
		worker->module = where->module;
		run_at(worker, address);
	}
	if (door.way == SLOT_RESOLVED && !from_client && door.target == address)
		start_resolver(worker, &door);
	if (door.entry->kind != IMAGE_ENTRY_RESUME) {
		admit(worker, &door, address);
		if (from_client)
			expect_return(worker);
		else
			shortcut_note(worker, &door);
		custody_enter(worker, door.module, from_client);
	}
	worker->module = door.module;
	run_at(worker, door.target);
}

noreturn void gate_on_cross(void)
{
	struct worker *worker = worker_self();

	gate_save_vectors(&worker->gate.vectors);
	route(worker, false);
}
