"""Foresee the cost of a set-up, and refuse one that cannot finish."""

from functools import cache

import psutil

from testset.cutest.catalogue import GROWTH, SCALINGS, arguments
from testset.cutest.setting_up import SetUp

TRIAL_N = 200
ALWAYS_SMALL_N = 500
# A step writes one entry of the set-up's tables. The two rates include the translation that follows.
BYTES_PER_STEP = 150
SECONDS_PER_STEP = 3e-6
LARGE_STEPS = 5_000_000
MOST_STEPS = 100_000_000


@cache
def _trial(native: str) -> tuple[int, int]:
    n, set_up = SCALINGS[native].nearest(TRIAL_N), SetUp()
    set_up.run(native, arguments(native, n))
    return n, set_up.steps


def expected_steps(native: str, n: int) -> float | None:
    """Extrapolated from a small set-up. None for a size that is small itself."""
    if native not in SCALINGS or n <= ALWAYS_SMALL_N:
        return None
    trial_n, steps = _trial(native)
    return steps * (min(n, 10**100) / trial_n) ** GROWTH.get(native, 1.0)


def refusal(native: str, n: int) -> str:
    """Why the problem cannot be set up with n variables; empty if it can."""
    steps, memory = expected_steps(native, n), psutil.virtual_memory().total
    limit = min(MOST_STEPS, memory / BYTES_PER_STEP)
    if steps is None or steps <= limit:
        return ""
    trial_n, trial_steps = _trial(native)
    growth = GROWTH.get(native, 1.0)
    largest = int(trial_n * (limit / trial_steps) ** (1 / growth))
    cause = f"its terms grow like n^{growth:g}, and " if growth > 1 else ""
    bound = f"the limit is {MOST_STEPS:.0e} entries" if limit == MOST_STEPS else "there is less memory here"
    return (
        f"{cause}S2MPJ's set-up would write {steps:.1e} entries, in about {steps * BYTES_PER_STEP / 1e9:,.0f} GB "
        f"and {steps * SECONDS_PER_STEP / 60:,.0f} minutes; {bound}, so use n <= {SCALINGS[native].nearest(largest)}"
    )
