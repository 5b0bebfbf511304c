#include "kernel/site.h"

#include "kernel/gate.h"

/* The longest site, without its syscall. */
#define REACH 32
#define NUMBER_LIMIT 1024

#define RAX 0
#define NO_REGISTER 16

/* An instruction that does the same wherever it stands. */
struct move {
	unsigned size;
	unsigned to, from; /* registers */
};

/* The size of a ModRM operand, or 0 if it is relative to the instruction pointer. */
static unsigned operand_size(const uint8_t *operand)
{
	unsigned mode = operand[0] >> 6, base = operand[0] & 7, size = 1;

	if (mode == 3)
		return 1;
	if (mode == 0 && base == 5)
		return 0;
	if (base == 4)
		size += mode == 0 && (operand[1] & 7) == 5 ? 5 : 1;
	return size + (mode == 1 ? 1 : mode == 2 ? 4 : 0);
}

/* Knows the moves, xors, leas and no-ops that compilers put before a syscall, and no more. */
static bool decode(const uint8_t *code, struct move *move)
{
	unsigned prefix = code[0] == 0x66 || (code[0] & 0xf0) == 0x40;
	unsigned rex = (code[0] & 0xf0) == 0x40 ? code[0] : 0;
	const uint8_t *opcode = code + prefix, *operand = opcode + 1;
	unsigned reg = (operand[0] >> 3 & 7) | (rex & 4) << 1;
	unsigned other = operand[0] >> 6 == 3 ? (operand[0] & 7) | (rex & 1) << 3 : NO_REGISTER;

	*move = (struct move){prefix + 1, NO_REGISTER, NO_REGISTER};
	if (*opcode == 0x90)
		return !rex;
	if (code[0] == 0x66 && *opcode != 0x0f)
		return false;
	if (*opcode == 0x0f && opcode[1] == 0x1f) {
		operand++;
		move->size++;
	} else if ((*opcode & 0xf8) == 0xb8) {
		move->to = (*opcode & 7) | (rex & 1) << 3;
		move->size += 4;
		return !(rex & 8);
	} else if (*opcode == 0x31 || *opcode == 0x89 || *opcode == 0xc7) {
		move->to = other;
		move->from = *opcode == 0x89 ? reg : NO_REGISTER;
		move->size += *opcode == 0xc7 ? 4 : 0;
	} else if (*opcode == 0x8b || *opcode == 0x8d || *opcode == 0x63) {
		move->to = reg;
	} else {
		return false;
	}
	move->size += operand_size(operand);
	return operand_size(operand) != 0;
}

/* Do moves lead from code exactly to the syscall, and bring the holder's value into rax? */
static bool carries_number(const uint8_t *code, const uint8_t *syscall, unsigned holder)
{
	uint32_t holders = 1U << holder;
	struct move move;

	for (; code < syscall; code += move.size) {
		bool copies;

		if (!decode(code, &move))
			return false;
		copies = move.from != NO_REGISTER && (holders >> move.from & 1);
		holders = (holders & ~(1U << move.to)) | (uint32_t)copies << move.to;
	}
	return code == syscall && (holders >> RAX & 1);
}

bool site_find(const uint8_t *syscall, const uint8_t *floor, struct site *site)
{
	static const uint8_t generic[] = {0x48, 0x89, 0xf8}; /* mov %rdi, %rax */

	for (const uint8_t *at = syscall - SITE_JUMP_SIZE; at > floor && at >= syscall - REACH;
	     at--) {
		uint32_t number;

		__builtin_memcpy(&number, at + 1, sizeof(number));
		/* After 0x41 it may be a move into r8 to r15, which is a byte longer. */
		if ((at[0] & 0xf8) == 0xb8 && number < NUMBER_LIMIT && at[-1] != 0x41 &&
		    carries_number(at + SITE_JUMP_SIZE, syscall, at[0] & 7)) {
			*site = (struct site){at, syscall, number};
			return true;
		}
		if (at[0] == generic[0] && !memcmp(at, generic, sizeof(generic)) &&
		    carries_number(at + sizeof(generic), syscall, RAX)) {
			*site = (struct site){at, syscall, SITE_ANY_NUMBER};
			return true;
		}
	}
	return false;
}

static bool put_distance(uint8_t *field, uint64_t from, uint64_t to)
{
	int64_t distance = (int64_t)(to - from);
	int32_t narrow = (int32_t)distance;

	memcpy(field, &narrow, sizeof(narrow));
	return narrow == distance;
}

bool site_make_jump(uint64_t from, uint64_t to, uint8_t jump[SITE_JUMP_SIZE])
{
	jump[0] = 0xe9;
	return put_distance(jump + 1, from + SITE_JUMP_SIZE, to);
}

uint64_t site_find_padding(const uint8_t *syscall, struct span code)
{
	/* nopl 0(%rax,%rax,1). With any other last five bytes it is still a no-op. */
	static const uint8_t padding[] = {0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0};
	uint64_t from = (uint64_t)syscall + SITE_SYSCALL_SIZE;

	/* It ends where what follows it is aligned. */
	for (uint64_t end = (from + INT8_MAX + SITE_JUMP_SIZE) & ~15UL;
	     end >= from + INT8_MIN + SITE_JUMP_SIZE; end -= 16)
		if (end <= code.end && end >= code.start + sizeof(padding) &&
		    !memcmp((void *)(end - sizeof(padding)), padding, sizeof(padding)))
			return end - SITE_JUMP_SIZE;
	return 0;
}

bool site_write_thunk(const struct site *site, struct span *arena)
{
	/* lea after_syscall(%rip), %rcx; jmp *%gs:GATE_ENTER_SYSCALL */
	static const uint8_t tail[] = {
		0x48, 0x8d, 0x0d, 0, 0, 0, 0, 0x65, 0xff, 0x24, 0x25, GATE_ENTER_SYSCALL, 0, 0, 0};
	size_t size = (size_t)(site->syscall - site->start);
	uint8_t *thunk = (uint8_t *)arena->start, *lea = thunk + size;

	if (span_size(*arena) < size + sizeof(tail))
		return false;
	memcpy(thunk, site->start, size);
	memcpy(lea, tail, sizeof(tail));
	if (!put_distance(lea + 3, (uint64_t)lea + 7, (uint64_t)site->syscall + SITE_SYSCALL_SIZE))
		return false;
	arena->start += size + sizeof(tail);
	return true;
}
