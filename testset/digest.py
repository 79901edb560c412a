"""Digests of source code, which key the compile cache and identify stored runs."""

import hashlib
from functools import cache
from pathlib import Path


def digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]


@cache
def file_digest(path: str | Path) -> str:
    """The same for a checkout with either kind of line end."""
    return hashlib.sha256(Path(path).read_bytes().replace(b"\r\n", b"\n")).hexdigest()
