"""Moved to harness.text."""

from harness.text import decode, read_bytes

__all__ = ["decode", "read_bytes"]
