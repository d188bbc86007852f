"""A checksum of the kernel's sources, which its cached functions hold in their closure.

Numba invalidates a function's cache only if its own file or its closure changes.
"""

import zlib
from pathlib import Path

SOURCES = zlib.crc32(b"".join(f.read_bytes() for f in sorted(Path(__file__).parent.glob("*.py"))))
