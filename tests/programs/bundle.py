"""usage: bundle.py FOLDER MEMBER...

Writes these files as a tar file in the fixed form of docs/packages.md.
"""
import sys
from pathlib import Path


def header(name: str, size: int) -> bytes:
    def block(checksum: bytes) -> bytes:
        fields = b"0000644\x000000000\x000000000\0%011o\x0000000000000\0" % size
        start = name.encode().ljust(100, b"\0") + fields + checksum + b"0"
        return (start.ljust(257, b"\0") + b"ustar\x0000").ljust(512, b"\0")

    return block(b"%07o\0" % sum(block(b" " * 8)))


for member in sys.argv[2:]:
    data = Path(sys.argv[1], member).read_bytes()
    sys.stdout.buffer.write(header(member, len(data)) + data + bytes(-len(data) % 512))
sys.stdout.buffer.write(bytes(1024))
