"""Timing shared by the benchmarks."""

import math
import time
from collections.abc import Callable


def side_by_side(*calls: Callable[[], object], rounds: int = 7, window: float = 0.002) -> list[float]:
    """The best wall time of each call, in seconds. They take turns, so that a busy spell slows all alike.

    A short call is repeated to fill `window`. The first call of each is not counted.
    """

    def seconds(call: Callable[[], object], repeats: int) -> float:
        start = time.perf_counter()
        for _ in range(repeats):
            call()
        return (time.perf_counter() - start) / repeats

    repeats = [math.ceil(window / seconds(call, 1)) for call in calls]
    times = [
        [seconds(call, count) for call, count in zip(calls, repeats, strict=True)] for _ in range(rounds)
    ]
    return [min(column) for column in zip(*times, strict=True)]
