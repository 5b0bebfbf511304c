/* The starter is one page with no relocation, and the head of the added text follows it. */
ENTRY(__smod_start_object)

SECTIONS
{
	.text 0 : {
		HIDDEN(__smod_object = .);
		LONG(__smod_start_object)
		LONG(ADDR(.eh_frame_hdr))
		FILL(0)
		. = 384; /* the rest of struct object_note */
		*(.text .text.* .rodata .rodata.*)
	}
	.eh_frame_hdr : { *(.eh_frame_hdr) }
	.eh_frame : { KEEP(*(.eh_frame)) LONG(0) }
	.smod.text 4096 : { KEEP(*(.smod.text)) }
	.unwanted : { *(.rela.* .data .data.* .got .got.plt .bss .bss.*) }
	/DISCARD/ : { *(.note.* .comment .interp .dynamic .dynsym .dynstr .hash .gnu.hash) }
}

ASSERT(SIZEOF(.unwanted) == 0, "the starter may hold no data and no pointer")
