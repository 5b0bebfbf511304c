"""usage: locked-copies.py PID HEX

Counts the copies of some bytes in a process's writable memory, locked and not.
"""
import re
import sys


def main(pid: str, needle: bytes) -> None:
    counts = {True: 0, False: 0}
    with open(f"/proc/{pid}/smaps", encoding="utf-8") as smaps:
        mappings = re.findall(r"^(\w+)-(\w+) rw.*?^VmFlags:(.*?)$", smaps.read(), re.M | re.S)
    with open(f"/proc/{pid}/mem", "rb", buffering=0) as memory:
        for start, end, flags in mappings:
            memory.seek(int(start, 16))
            contents = memory.read(int(end, 16) - int(start, 16))
            counts[{"lo", "dd"} <= set(flags.split())] += contents.count(needle)
    print(f"{counts[True]} locked, {counts[False]} elsewhere")


if __name__ == "__main__":
    main(sys.argv[1], bytes.fromhex(sys.argv[2]))
