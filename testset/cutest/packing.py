"""Pack a kernel's numbers into its one array of data, and give the code that reads them back.

The array holds the count of the reals, the reals, and then 32-bit integers. Whatever depends on the size
goes there and not into the code, so that most sizes of a problem share their machine code.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from testset.cutest.expressions import LARGEST_MULTIPLIED_POWER, Program, Term
from testset.model import Vector

LONGEST_STRIDE = 8


class Index(NamedTuple):
    """The code of an index that depends on the loop's counter i, and whether it never changes."""

    code: str
    is_fixed: bool = False


class Packer:
    def __init__(self) -> None:
        self.prologue = ["reals = pointer(data)", "integers = integers_at(reals, int(reals[0]))"]
        self._reals: list[Vector] = [np.zeros(1)]
        self._integers: list[NDArray[np.int32]] = []
        self._counts: list[int] = []  # the first integers, each read into a variable

    def count(self, value: int) -> str:
        """The name of a variable that holds this integer."""
        self._counts.append(value)
        position = len(self._counts) - 1
        self.prologue.append(f"k{position} = integers[{position}]")
        return f"k{position}"

    def reals(self, values: ArrayLike) -> str:
        """The name of the position in `reals` at which these values begin."""
        first = self.count(sum(map(len, self._reals)))
        self._reals.append(np.asarray(values, dtype=np.float64))
        return first

    def integers(self, values: ArrayLike) -> str:
        """The name of the position in `indices` at which these values begin."""
        first = self.count(sum(map(len, self._integers)))
        self._integers.append(np.asarray(values, dtype=np.int32))
        return first

    def column(self, program: Program, values: Sequence[Any]) -> Term:
        """values[i]. A small whole number that never changes is written into the code, to be simplified."""
        numbers = np.array([value or 0.0 for value in values], dtype=np.float64)  # None: never set or used
        if (numbers != numbers[0]).any():
            return program.assign(f"reals[{self.reals(numbers)} + i]")
        if numbers[0].is_integer() and abs(numbers[0]) <= LARGEST_MULTIPLIED_POWER:
            return program.term(numbers[0])
        return program.assign(f"reals[{self.reals(numbers[:1])}]")

    def index(self, values: Sequence[int]) -> Index:
        """values[i], as a formula if they are evenly spaced: then whole vectors can be read at once."""
        steps = np.diff(values)
        stride = int(steps[0]) if len(steps) else 0
        if (steps != stride).any() or abs(stride) > LONGEST_STRIDE:
            return Index(f"indices[{self.integers(values)} + i]")
        first = self.count(values[0])
        return Index(f"{first} + {stride} * i") if stride else Index(first, is_fixed=True)

    def finish(self) -> tuple[list[str], Vector]:
        """The kernel's first lines, and its data."""
        counts = np.array(self._counts + [0] * (len(self._counts) % 2), dtype=np.int32)
        padding = np.zeros(sum(map(len, self._integers)) % 2, dtype=np.int32)
        reals = np.concatenate(self._reals)
        if not np.isfinite(reals).all():
            raise OverflowError("some of its constants overflow")
        reals[0] = len(reals)
        integers = np.concatenate([counts, *self._integers, padding])
        lines = [*self.prologue, f"indices = integers_at(reals, int(reals[0]) + {len(counts) // 2})"]
        return lines, np.concatenate([reals, integers.view(np.float64)])
