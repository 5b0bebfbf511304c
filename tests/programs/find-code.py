"""usage: find-code.py LIBRARY PLACE...

Prints how many samples of the library's code occur in the places. A place is a file, a folder,
or the id of a process, which stands for its memory and the memory files that it holds.
"""
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Iterator

SAMPLE_SIZE = 32
SAMPLE_DISTANCE = 256
# Padding and common prologues have few different bytes, and occur in any code.
VARIETY = 22
MAPPING_SIZE_MAX = 1 << 30


def code_of(library: Path) -> Iterator[bytes]:
    with tempfile.TemporaryDirectory() as folder:
        members = [library]
        if library.suffix == ".a":
            subprocess.run(["ar", "x", library], cwd=folder, check=True)
            members = sorted(Path(folder).iterdir())
        for member in members:
            text = Path(folder, "text")
            subprocess.run(["objcopy", "-O", "binary", "-j", ".text", member, text], check=True)
            yield text.read_bytes()


def samples_of(library: Path) -> set[bytes]:
    pieces = (code[at:at + SAMPLE_SIZE] for code in code_of(library)
              for at in range(0, len(code), SAMPLE_DISTANCE))
    return {piece for piece in pieces if len(set(piece)) >= VARIETY}


def sparse_file(path: Path) -> Iterator[bytes]:
    with path.open("rb", buffering=0) as file:
        end = 0
        while True:
            try:
                start = file.seek(end, os.SEEK_DATA)
            except OSError:
                return
            end = file.seek(start, os.SEEK_HOLE)
            yield os.pread(file.fileno(), end - start, start)


def memory_of(process: Path) -> Iterator[bytes]:
    with (process / "mem").open("rb", buffering=0) as memory:
        for line in (process / "maps").read_text().splitlines():
            start, end = (int(part, 16) for part in line.split()[0].split("-"))
            try:
                yield os.pread(memory.fileno(), min(end - start, MAPPING_SIZE_MAX), start)
            except (OSError, OverflowError):
                continue  # the kernel's own pages
    for link in (process / "fd").iterdir():
        if os.readlink(link).startswith("/memfd:"):
            yield from sparse_file(link)


def contents_of(place: str) -> Iterator[bytes]:
    if place.isdigit():
        yield from memory_of(Path("/proc", place))
    elif Path(place).is_dir():
        yield from (path.read_bytes() for path in Path(place).rglob("*") if path.is_file())
    else:
        yield Path(place).read_bytes()


def main() -> None:
    samples = samples_of(Path(sys.argv[1]).absolute())
    found: set[bytes] = set()
    for place in sys.argv[2:]:
        for content in contents_of(place):
            found |= {sample for sample in samples - found if sample in content}
    print(len(found))


main()
