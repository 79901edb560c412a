"""Run a problem's set-up in linear time.

S2MPJ copies a NumPy array whenever it adds an entry, so its time grows with the square of the size.
Here the same set-up code gets lists.
"""

import gc
from collections.abc import Sequence
from typing import Any

from testset.cutest.loading import FUNCTIONS, problem_class


class _Row(list[Any]):
    """`row == name` gives the name's position, since the set-up asks for `np.where(row == name)[0][0]`."""

    __slots__ = ()
    __eq__ = list.index  # type: ignore[assignment]


def _index_of(name: str, known: dict[str, int]) -> tuple[int, dict[str, int], bool]:
    count = len(known)
    index = known.setdefault(name, count)
    return index, known, index == count


def _variable(_problem: Any, name: str, known: dict[str, int], *_defaults: Any) -> tuple[int, dict[str, int]]:
    return known[name], known


class SetUp:
    """One run of a set-up. `steps` counts the entries written so far, which measures time and memory."""

    def __init__(self) -> None:
        self.steps = 0

    def _append(self, items: list[Any], value: Any) -> list[Any]:
        self.steps += 1
        items.append(value[0] if type(value) is list else value)
        return items

    def set_item(self, items: list[Any], index: int, value: Any) -> list[Any]:
        self.steps += 1
        if index >= len(items):
            items += [None] * (index + 1 - len(items))
        items[index] = value
        return items

    def _set_cell(self, rows: list[Any], index: int, position: int, value: Any) -> list[Any]:
        if index >= len(rows):
            rows += [None] * (index + 1 - len(rows))
        if rows[index] is None:
            rows[index] = _Row()
        self.set_item(rows[index], position, value)
        return rows

    def run(self, native: str, arguments: Sequence[int]) -> Any:
        """S2MPJ's problem object, with lists in place of arrays and (values, (rows, columns)) for matrices."""
        numpy = {
            **FUNCTIONS,
            "append": self._append,
            "arange": range,
            "array": lambda items, dtype=None: items,
            "full": lambda shape, value: [value] * shape[0],
            "where": lambda position: ((position,),),
            "zeros": lambda shape: [0.0] * shape[0],
        }
        library = {
            "arrset": self.set_item,
            "loaset": self._set_cell,
            "s2mpj_ii": _index_of,
            "s2mpj_nlx": _variable,
        }
        collecting = gc.isenabled()
        gc.disable()  # it would walk millions of small lists again and again, and find no garbage
        try:
            return problem_class(native, numpy, library)(*arguments)
        finally:
            if collecting:
                gc.enable()
