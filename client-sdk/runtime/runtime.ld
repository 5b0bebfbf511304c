/*
 * The client runtime is one flat file that runs at any address with no relocation: its entry,
 * code and constants, then its data from a page boundary on.
 */
ENTRY(runtime_start)

SECTIONS
{
	.text 0 : {
		HIDDEN(runtime_text = .);
		KEEP(*(.text.entry))
		*(.text .text.*)
		HIDDEN(runtime_text_end = .);
		*(.rodata .rodata.*)
	}
	.data ALIGN(4096) : {
		HIDDEN(runtime_data = .);
		*(.data .data.* .got .got.plt .bss .bss.* COMMON)
		. = ALIGN(4096);
		HIDDEN(runtime_end = .);
	}
	.rela.dyn : { *(.rela.*) }
	/DISCARD/ : { *(.eh_frame .note.* .comment .interp .dynamic .dynsym .dynstr .hash .gnu.hash) }
}

ASSERT(SIZEOF(.rela.dyn) == 0, "the client runtime may hold no initialised pointer")
