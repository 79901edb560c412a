"""The numbers of variables that a problem admits."""

from dataclasses import dataclass
from numbers import Integral


def is_whole(n: object) -> bool:
    return isinstance(n, Integral) and not isinstance(n, bool)


@dataclass(frozen=True)
class Sizes:
    """The multiples of `multiple_of` from `smallest` (itself one) upwards; if `fixed`, `smallest` alone."""

    smallest: int = 1
    multiple_of: int = 1
    fixed: bool = False

    def admits(self, n: int) -> bool:
        return is_whole(n) and self.nearest(n) == n

    def nearest(self, n: int) -> int:
        """Round n down to an admissible size, or up to the smallest."""
        if self.fixed:
            return self.smallest
        return max(self.smallest, int(n) // self.multiple_of * self.multiple_of)

    def around(self, n: int) -> tuple[int, ...]:
        """The one or two admissible sizes next to an inadmissible n."""
        below = self.nearest(n)
        return (below,) if self.fixed or below > n else (below, below + self.multiple_of)

    def __str__(self) -> str:
        if self.fixed:
            return f"n = {self.smallest}"
        step = {1: "", 2: "even, "}.get(self.multiple_of, f"multiple of {self.multiple_of}, ")
        return f"{step}n >= {self.smallest}"
