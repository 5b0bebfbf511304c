"""Prints a program's note as JSON. It follows docs/formats.md, and shares no code with sgcc."""

import json
import struct
import subprocess
import sys

HEADER = struct.Struct("<III2i2iIII")
MODULE = struct.Struct("<128s128s32sIII")
NOTE_HEAD_SIZE = 24


def output_of(*command: str) -> bytes:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout


def text(field: bytes) -> str:
    return field.rstrip(b"\0").decode()


def read_note(program: str) -> bytes:
    for line in output_of("objdump", "-h", program).decode().splitlines():
        if " .note.smod " in line:
            fields = line.split()
            with open(program, "rb") as file:
                file.seek(int(fields[5], 16))
                return file.read(int(fields[2], 16))[NOTE_HEAD_SIZE:]
    sys.exit(f"{program} has no note")


def names_at(program: str, places: tuple[int, ...]) -> list[str]:
    symbols = [line.split() for line in output_of("nm", "--defined-only", program).decode().splitlines()]
    addresses = {name: int(address, 16) for address, _, name in symbols}
    return sorted(name for name, address in addresses.items() if address - addresses["__smod_text"] in places)


def main(program: str) -> None:
    note = read_note(program)
    _, flags, *_, taken, taken_count, module_count = HEADER.unpack_from(note)
    modules = []
    for index in range(module_count):
        name, policy, _, version, *_ = MODULE.unpack_from(note, HEADER.size + index * MODULE.size)
        modules.append(f"{text(name)}@{version}={text(policy)}")
    places = struct.unpack_from(f"<{taken_count}I", note, taken)
    print(json.dumps({"flags": flags, "modules": modules, "taken": names_at(program, places) if places else []}))


main(sys.argv[1])
