#include "repotool/import/x86.h"

#include <string.h>

#define TWO_BYTE_OPCODE 0x0f
#define CONDITIONAL_JUMP 0x80 /* after that; the low four bits are the condition */
#define INDIRECT 0xff
#define INDIRECT_CALL 0x15
#define INDIRECT_JUMP 0x25
#define REX_WIDE 0x48
#define LEA 0x8d
#define MOVE_64_TO_RAX 0xb8

/* lea, movabs, add and call: how the large code model asks for a thread-local address. */
#define LARGE_TLS_TAIL 19

int x86_field_size(uint32_t type)
{
	switch (type) {
	case R_X86_64_NONE:
		return 0;
	case R_X86_64_8:
	case R_X86_64_PC8:
		return 1;
	case R_X86_64_16:
	case R_X86_64_PC16:
	case R_X86_64_TLSDESC_CALL:
		return 2;
	case R_X86_64_32:
	case R_X86_64_32S:
	case R_X86_64_PC32:
	case R_X86_64_PLT32:
	case R_X86_64_GOT32:
	case R_X86_64_GOTPC32:
	case R_X86_64_GOTPCREL:
	case R_X86_64_GOTPCRELX:
	case R_X86_64_REX_GOTPCRELX:
	case R_X86_64_TLSGD:
	case R_X86_64_TLSLD:
	case R_X86_64_DTPOFF32:
	case R_X86_64_GOTTPOFF:
	case R_X86_64_TPOFF32:
	case R_X86_64_GOTPC32_TLSDESC:
	case R_X86_64_SIZE32:
		return 4;
	case R_X86_64_64:
	case R_X86_64_PC64:
	case R_X86_64_GOTOFF64:
	case R_X86_64_GOT64:
	case R_X86_64_GOTPC64:
	case R_X86_64_GOTPCREL64:
	case R_X86_64_GOTPLT64:
	case R_X86_64_PLTOFF64:
	case R_X86_64_DTPMOD64:
	case R_X86_64_DTPOFF64:
	case R_X86_64_TPOFF64:
	case R_X86_64_SIZE64:
		return 8;
	default:
		return -1;
	}
}

bool x86_is_relative(uint32_t type)
{
	return type == R_X86_64_PC32 || type == R_X86_64_PLT32 || type == R_X86_64_PC64 ||
	       type == R_X86_64_PC16 || type == R_X86_64_PC8;
}

bool x86_is_absolute(uint32_t type)
{
	return type == R_X86_64_64 || type == R_X86_64_32 || type == R_X86_64_32S ||
	       type == R_X86_64_GOTOFF64 || type == R_X86_64_PLTOFF64;
}

/* The byte at a distance from the relocated field, or -1 outside the section. */
static int byte_at(const struct section *code, const struct relocation *relocation, int distance)
{
	uint64_t offset = relocation->offset + (uint64_t)(int64_t)distance;

	return offset < code->header.sh_size ? code->data[offset] : -1;
}

/*
 * No disassembler is needed: any other relative field follows a ModRM byte of the form 00xxx101,
 * and none of these opcodes has that form.
 */
static enum image_window_kind branch_kind(const struct section *code,
					  const struct relocation *relocation)
{
	int first = byte_at(code, relocation, -2), last = byte_at(code, relocation, -1);

	switch (relocation->type) {
	case R_X86_64_PC32:
	case R_X86_64_PLT32:
		if (last == X86_CALL || last == X86_JUMP ||
		    (first == TWO_BYTE_OPCODE && (last & ~0xf) == CONDITIONAL_JUMP))
			return IMAGE_WINDOW_BRANCH;
		return IMAGE_WINDOW_PLAIN;
	case R_X86_64_GOTPCREL:
	case R_X86_64_GOTPCRELX:
		if (first == INDIRECT && (last == INDIRECT_CALL || last == INDIRECT_JUMP))
			return IMAGE_WINDOW_GOT_BRANCH;
		return IMAGE_WINDOW_PLAIN;
	default:
		return IMAGE_WINDOW_PLAIN;
	}
}

/* How far before and after the start of the field the linker looks when it relaxes the code. */
static void find_reach(const struct section *code, const struct relocation *relocation,
		       uint64_t *before, uint64_t *after)
{
	bool large_model = byte_at(code, relocation, 4) == REX_WIDE &&
			   byte_at(code, relocation, 5) == MOVE_64_TO_RAX;

	*before = 0;
	*after = (uint64_t)x86_field_size(relocation->type);
	switch (relocation->type) {
	case R_X86_64_PLT32:
		/* sgcc takes such a field for a branch's unless it can see that it is not. */
		*before = branch_kind(code, relocation) == IMAGE_WINDOW_PLAIN;
		break;
	case R_X86_64_GOTPCREL:
	case R_X86_64_GOTPCRELX:
		*before = 2;
		break;
	case R_X86_64_REX_GOTPCRELX:
	case R_X86_64_GOTTPOFF:
	case R_X86_64_GOTPC32_TLSDESC:
		*before = 3;
		break;
	case R_X86_64_TLSGD:
		*before = large_model ? 3 : 4;
		*after = large_model ? LARGE_TLS_TAIL : 12;
		break;
	case R_X86_64_TLSLD:
		*before = 3;
		if (large_model)
			*after = LARGE_TLS_TAIL;
		else
			*after = byte_at(code, relocation, 4) == X86_CALL ? 9 : 10;
		break;
	default:
		break;
	}
}

struct image_window x86_window(const struct section *code, const struct relocation *relocation)
{
	uint64_t before, after;

	find_reach(code, relocation, &before, &after);
	if (before > relocation->offset)
		before = relocation->offset;
	if (after > code->header.sh_size - relocation->offset)
		after = code->header.sh_size - relocation->offset;
	return (struct image_window){.offset = (uint32_t)(relocation->offset - before),
				     .size = (uint8_t)(before + after),
				     .kind = (uint8_t)branch_kind(code, relocation)};
}

bool x86_is_call(const struct section *code, const struct relocation *relocation)
{
	int last = byte_at(code, relocation, -1);

	return branch_kind(code, relocation) != IMAGE_WINDOW_PLAIN &&
	       (last == X86_CALL || last == INDIRECT_CALL);
}

bool x86_read_lea(const uint8_t *bytes, int32_t *distance)
{
	/* Any REX prefix with W, and a ModRM byte that means "relative to rip". */
	if (bytes[1] != LEA || (bytes[0] & 0xf8) != REX_WIDE || (bytes[2] & 0xc7) != 0x05)
		return false;
	memcpy(distance, bytes + 3, sizeof(*distance));
	return true;
}
