"""usage: holds-text.py PID TEXT

Exits 0 if the text is in the process's writable memory, and 1 if it is not.
"""

import sys

LARGEST = 1 << 28


def holds(pid: str, text: bytes) -> bool:
    with open(f"/proc/{pid}/maps") as maps, open(f"/proc/{pid}/mem", "rb", 0) as memory:
        for line in maps.readlines():
            span, rights = line.split()[:2]
            start, end = (int(part, 16) for part in span.split("-"))
            if "w" not in rights:
                continue
            # Stacks are mapped far beyond what they use, which is at their top.
            start = max(start, end - LARGEST)
            memory.seek(start)
            if text in memory.read(end - start):
                return True
    return False


try:
    sys.exit(0 if holds(sys.argv[1], sys.argv[2].encode()) else 1)
except OSError as error:
    print(error, file=sys.stderr)
    sys.exit(2)
