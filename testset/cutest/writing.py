"""Write the source of a problem's kernel. arrangement.py explains blocks, rows and stored elements.

Every sum is taken in an order that the source fixes, so the result is the same whatever the vector width.
"""

from collections.abc import Iterable, Sequence
from itertools import chain, zip_longest
from typing import Any

import numpy as np

from testset.cutest.arrangement import Block, arrange
from testset.cutest.expressions import Program, Term
from testset.cutest.functions import Functions
from testset.cutest.packing import Index, Packer
from testset.cutest.pointers import LANES
from testset.cutest.structure import Element, Group, Structure
from testset.model import Vector

HEADER = """\
from math import inf, nan

from testset.cutest.pointers import allocate, integers_at, lanes, pointer, release
{imports}

def kernel(point, gradient, data):
"""
ELEMENTARY = ("atan", "atan2", "cosh", "exp", "log", "power", "sin_cos", "sqrt", "tan", "tanh")
# A stored element's record in `work`: its value, the derivative of f by that value, and its own gradient.
SLOPE, GRADIENT = 1, 2
Sums = tuple[list[Any], list[Any]]  # for each row, the positions that it reads and their weights


def _loop(counter: str, bounds: str, body: Iterable[str]) -> list[str]:
    return [f"for {counter} in range({bounds}):", *(f"    {line}" for line in body)]


class _Inputs:
    """What one loop reads from x and `work`, and the derivative of the loop's term by each of these."""

    def __init__(self, program: Program, packer: Packer) -> None:
        self._program, self._packer = program, packer
        self._known: dict[tuple[str, bytes], Term] = {}
        self.targets: dict[str, Index] = {}  # by the input's code: the place that its derivative is added to
        self.derivatives: dict[str, Term] = {}

    def read(self, array: str, positions: Sequence[int]) -> Term:
        key = array, np.array(positions, dtype=np.int64).tobytes()
        if key not in self._known:
            index = self._packer.index(positions)
            term = self._known[key] = self._program.assign(f"{array}[{index.code}]")
            target = f"g[{index.code}]" if array == "x" else f"work[{index.code} + {SLOPE}]"
            self.targets[term.code] = Index(target, index.is_fixed)
            self.derivatives[term.code] = self._program.term(0.0)
        return self._known[key]

    def add(self, source: Term, derivative: Term) -> None:
        self.derivatives[source.code] += derivative


class _Writer:
    def __init__(self, structure: Structure, functions: Functions) -> None:
        self._elements, self._functions = structure.elements, functions
        self._packer = Packer()
        self._records = np.zeros(len(self._elements), dtype=np.int64)  # each stored element's place in `work`
        self._work = 0
        self._loops = 0

    def _program(self) -> Program:
        self._loops += 1
        return Program(f"t{self._loops}_")

    def _parameters(self, program: Program, owners: Sequence[Element] | Sequence[Group]) -> list[Term]:
        columns = zip_longest(*(owner.parameters for owner in owners))
        return [self._packer.column(program, column) for column in columns]

    def _element(
        self, program: Program, inputs: _Inputs, ids: Sequence[int]
    ) -> tuple[list[Term], list[Term]]:
        """The variables of the i-th of these elements, and its value and gradient."""
        elements = [self._elements[i] for i in ids]
        columns = zip(*(element.variables for element in elements), strict=True)
        variables = [inputs.read("x", column) for column in columns]
        parameters = self._parameters(program, elements)
        return variables, self._functions.element(program, elements[0].function, variables, parameters)

    def _group(self, program: Program, groups: list[Group], inner: Term) -> list[Term]:
        """The i-th group's term of f, and the derivative of that by `inner`."""
        weight = self._packer.column(program, [group.weight for group in groups])
        results = self._functions.group(program, groups[0].function, inner, self._parameters(program, groups))
        return [weight * result for result in results]

    def stored(self, ids: list[int]) -> tuple[list[str], list[str]]:
        """The loop that stores these elements, and the one that later adds their gradients to g."""
        program = self._program()
        inputs = _Inputs(program, self._packer)
        variables, (value, *gradient) = self._element(program, inputs, ids)
        fields = [value, program.term(0.0), *gradient]
        self._records[ids] = self._work + len(fields) * np.arange(len(ids))
        record, count = f"{self._packer.count(self._work)} + {len(fields)} * i", self._packer.count(len(ids))
        self._work += len(fields) * len(ids)
        here = f"record{self._loops}"
        stores = [f"work[{here} + {k}] = {field.code}" for k, field in enumerate(fields)]
        additions = [
            f"{inputs.targets[variable.code].code} += work[{here} + {SLOPE}] * work[{here} + {GRADIENT + k}]"
            for k, variable in enumerate(variables)
        ]
        return (
            _loop("i", count, [f"{here} = {record}", *program.lines(fields), *stores]),
            _loop("i", count, [f"{here} = {record}", *additions]),
        )

    def _block_term(self, program: Program, inputs: _Inputs, block: Block) -> Term:
        groups, column = block.groups, self._packer.column
        inner = -column(program, [group.constant for group in groups])
        chain_rule: list[tuple[Term, Term]] = []  # an input, and the derivative of `inner` by it
        for k in range(len(groups[0].variables)):
            variable = inputs.read("x", [group.variables[k] for group in groups])
            coefficient = column(program, [group.coefficients[k] for group in groups])
            inner += coefficient * variable
            chain_rule.append((variable, coefficient))
        for k, is_stored in enumerate(block.stored):
            ids = [group.elements[k] for group in groups]
            weight = column(program, [group.element_weights[k] for group in groups])
            if is_stored:
                value = inputs.read("work", self._records[ids].tolist())
                chain_rule.append((value, weight))
            else:
                variables, (value, *gradient) = self._element(program, inputs, ids)
                chain_rule += zip(variables, [weight * part for part in gradient], strict=True)
            inner += weight * value
        term, slope = self._group(program, groups, inner)
        for source, derivative in chain_rule:
            inputs.add(source, slope * derivative)
        return term

    def blocks(self, blocks: list[Block]) -> list[str]:
        """LANES groups at a time: first all their derivatives, and then the additions to g, which may overlap."""
        program = self._program()
        inputs = _Inputs(program, self._packer)
        total = sum((self._block_term(program, inputs, block) for block in blocks), program.term(0.0))
        results = [(Index("f", is_fixed=True), total)]
        results += [(inputs.targets[code], derivative) for code, derivative in inputs.derivatives.items()]
        body = program.lines(term for _, term in results)
        buffers, clear, additions, sums = [], [], [], []
        for k, (target, term) in enumerate(results):
            buffer = f"lanes{self._loops}_{k}"
            buffers.append(f"{buffer} = lanes()")
            if target.is_fixed:
                clear.append(f"{buffer}[i] = 0.0")
                body.append(f"{buffer}[i - first] += {term.code}")
                sums.append(f"{target.code} += {buffer}[i]")
            else:
                body.append(f"{buffer}[i - first] = {term.code}")
                additions += _loop("i", "first, last", [f"{target.code} += {buffer}[i - first]"])
        count = self._packer.count(len(blocks[0].groups))
        chunk = [f"last = min(first + {LANES}, {count})", *_loop("i", "first, last", body), *additions]
        return [
            *buffers,
            *_loop("i", str(LANES), clear),
            *_loop("first", f"0, {count}, {LANES}", chunk),
            *_loop("i", str(LANES), sums),
        ]

    def rows(self, groups: list[Group]) -> list[str]:
        program = self._program()
        inner = f"inner{self._loops}"
        constant = -self._packer.column(program, [group.constant for group in groups])
        term, slope = self._group(program, groups, Term(program, inner))
        linear: Sums = [g.variables for g in groups], [g.coefficients for g in groups]
        stored: Sums = [self._records[list(g.elements)] for g in groups], [g.element_weights for g in groups]
        forward, backward = [], []
        for (positions, weights), source, target in [
            (linear, "x[{}]", "g[{}]"),
            (stored, "work[{}]", f"work[{{}} + {SLOPE}]"),
        ]:
            ends = np.cumsum([0, *map(len, positions)])
            if ends[-1]:
                first = self._packer.integers(ends)
                span = f"indices[{first} + i], indices[{first} + i + 1]"
                index = f"indices[{self._packer.integers(np.concatenate(positions))} + k]"
                weight = f"reals[{self._packer.reals(np.concatenate(weights))} + k]"
                forward += _loop("k", span, [f"{inner} += {weight} * {source.format(index)}"])
                backward += _loop("k", span, [f"{target.format(index)} += {weight} * {slope.code}"])
        body = [*program.lines([constant]), f"{inner} = {constant.code}", *forward]
        body += [*program.lines([term, slope]), f"f += {term.code}", *backward]
        return _loop("i", self._packer.count(len(groups)), body)

    def finish(self, body: list[str]) -> tuple[str, Vector]:
        if self._work:
            body = [f"work = allocate({self._packer.count(self._work)})", *body, "release(work)"]
        prologue, data = self._packer.finish()
        start = ["x = pointer(point)", "g = pointer(gradient)", "f = 0.0"]
        lines = [*prologue, *start, *_loop("i", "len(point)", ["g[i] = 0.0"]), *body, "return f"]
        text = "".join(f"    {line}\n" for line in lines)
        imports = (f"from testset.elementary import {name}\n" for name in ELEMENTARY if f" {name}(" in text)
        return HEADER.format(imports="".join(imports)) + text, data


def write_kernel(native: str, structure: Structure) -> tuple[str, Vector]:
    """The source of a module that defines `kernel(x, g, data)`, and the data."""
    functions = Functions(native)
    arrangement, writer = arrange(structure, functions.is_costly), _Writer(structure, functions)
    stored = [writer.stored(ids) for ids in arrangement.stored.values()]
    loops = [
        *(storing for storing, _ in stored),
        *map(writer.blocks, arrangement.blocks),
        *map(writer.rows, arrangement.rows.values()),
        *(adding for _, adding in stored),
    ]
    return writer.finish(list(chain.from_iterable(loops)))
