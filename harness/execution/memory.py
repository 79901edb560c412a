"""Moved to harness.memory."""

from harness.memory import WORKER_BYTES, usable_memory

__all__ = ["WORKER_BYTES", "usable_memory"]
