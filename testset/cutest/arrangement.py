"""Decide which loop of the kernel computes each group.

Many small groups of one shape form a *block*. Its loop computes their elements in place and is vectorised.
All other groups are *rows* of any length, which read their elements from memory, where an earlier loop
has *stored* them. A block too reads an element from there if it is costly and several groups share it.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from testset.cutest.structure import IDENTITY, Element, Group, Structure

FEWEST_GROUPS_IN_BLOCK = 32
MOST_TERMS_IN_BLOCK = 12
LONGEST_PERIOD = 6


class Block(NamedTuple):
    """Groups of one shape. `stored[k]` says whether their k-th elements are read from memory."""

    groups: list[Group]
    stored: tuple[bool, ...]


class Arrangement(NamedTuple):
    blocks: list[list[Block]]  # those of equal length share a loop
    rows: dict[str, list[Group]]  # by group function
    stored: dict[str, list[int]]  # by element function


def _terms(group: Group) -> float:
    """A linear term counts for less than an element, since it is quicker to compile."""
    return len(group.variables) / 3 + len(group.elements)


def _pieces(group: Group) -> Iterator[Group]:
    """A long sum without a group function falls into one group for each term, which can join blocks."""
    if group.function != IDENTITY or _terms(group) <= MOST_TERMS_IN_BLOCK:
        yield group
        return
    if group.constant:
        yield Group(weight=group.weight, constant=group.constant)
    for variable, coefficient in zip(group.variables, group.coefficients, strict=True):
        yield Group(weight=group.weight, variables=(variable,), coefficients=(coefficient,))
    for element, weight in zip(group.elements, group.element_weights, strict=True):
        yield Group(weight=group.weight, elements=(element,), element_weights=(weight,))


def _strands(groups: list[Group], elements: list[Element]) -> list[list[Group]]:
    """Separate kinds of group that take turns, if each kind then steps evenly through x."""
    indices = np.array(
        [[*group.variables, *(i for e in group.elements for i in elements[e].variables)] for group in groups]
    )
    for period in range(1, LONGEST_PERIOD + 1):
        if not any(np.diff(indices[first::period], 2, axis=0).any() for first in range(period)):
            return [groups[first::period] for first in range(period)]
    return [groups]


def arrange(structure: Structure, is_costly: Callable[[Element], bool]) -> Arrangement:
    elements = structure.elements
    examples = {element.function: element for element in elements}
    costly = cache(lambda function: is_costly(examples[function]))
    uses = Counter(element for group in structure.groups for element in group.elements)
    shapes: dict[tuple[str, int, tuple[str, ...]], list[Group]] = defaultdict(list)
    rows: dict[str, list[Group]] = defaultdict(list)
    for whole in structure.groups:
        for group in _pieces(whole):
            if _terms(group) > MOST_TERMS_IN_BLOCK:
                rows[group.function].append(group)
            else:
                functions = tuple(elements[element].function for element in group.elements)
                shapes[group.function, len(group.variables), functions].append(group)

    blocks: dict[int, list[Block]] = defaultdict(list)
    needed: set[int] = set()
    for (function, _, functions), groups in shapes.items():
        if len(groups) < FEWEST_GROUPS_IN_BLOCK:
            rows[function] += groups
            continue
        columns = list(zip(*(group.elements for group in groups), strict=True))
        stored = tuple(
            costly(name) and sum(map(uses.__getitem__, column)) >= 1.5 * len(column)
            for name, column in zip(functions, columns, strict=True)
        )
        needed.update(*(column for column, is_stored in zip(columns, stored, strict=True) if is_stored))
        for strand in _strands(groups, elements):
            blocks[len(strand)].append(Block(strand, stored))

    needed.update(element for groups in rows.values() for group in groups for element in group.elements)
    by_function: dict[str, list[int]] = defaultdict(list)
    for element in sorted(needed):
        by_function[elements[element].function].append(element)
    return Arrangement(list(blocks.values()), rows, by_function)
