"""Say on standard error how a long set-up is going."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

FIRST_LINE_AFTER = 3.0  # seconds
BETWEEN_LINES = 10.0


@contextmanager
def reporting(describe: Callable[[], str]) -> Iterator[None]:
    finished, began = threading.Event(), time.monotonic()

    def report() -> None:
        pause = FIRST_LINE_AFTER
        while not finished.wait(pause):
            print(f"{describe()} ({time.monotonic() - began:.0f} s)", file=sys.stderr, flush=True)
            pause = BETWEEN_LINES

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield
    finally:
        finished.set()
        reporter.join()
