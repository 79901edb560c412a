"""Numbers that write down what is done to them, as lines of Python."""

import operator
from collections.abc import Callable, Iterable
from typing import Any

LARGEST_MULTIPLIED_POWER = 16
_EXACT = {"+": operator.add, "-": operator.sub, "*": operator.mul}


class Undecided(Exception):
    """The traced code branches on a comparison."""

    def __init__(self, condition: "Term") -> None:
        self.condition = condition


class Term:
    """A variable of the generated code, or a constant if it has a `value`."""

    def __init__(self, program: "Program", code: str, value: float | None = None) -> None:
        self.program, self.code, self.value = program, code, value

    def __add__(self, other: Any) -> "Term":
        return self.program.arithmetic(self, "+", other)

    def __sub__(self, other: Any) -> "Term":
        return self.program.arithmetic(self, "-", other)

    def __mul__(self, other: Any) -> "Term":
        return self.program.arithmetic(self, "*", other)

    def __truediv__(self, other: Any) -> "Term":
        return self.program.arithmetic(self, "/", other)

    def __pow__(self, other: Any) -> "Term":
        return self.program.power(self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: Any) -> "Term":
        return self.program.arithmetic(other, "-", self)

    def __rtruediv__(self, other: Any) -> "Term":
        return self.program.arithmetic(other, "/", self)

    def __rpow__(self, other: Any) -> "Term":
        return self.program.power(other, self)

    def __neg__(self) -> "Term":
        return self * -1.0

    def __pos__(self) -> "Term":
        return self

    def __lt__(self, other: Any) -> bool:
        return self.program.decide(self, "<", other)

    def __le__(self, other: Any) -> bool:
        return self.program.decide(self, "<=", other)

    def __gt__(self, other: Any) -> bool:
        return self.program.decide(self, ">", other)

    def __ge__(self, other: Any) -> bool:
        return self.program.decide(self, ">=", other)

    def __eq__(self, other: Any) -> bool:
        return self.program.decide(self, "==", other)

    def __bool__(self) -> bool:
        return self != 0.0


class Program:
    """Straight-line code, in which each expression is computed once and only if it is needed."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._assignments: dict[str, tuple[Term, list[Term]]] = {}
        self._assumed: dict[str, bool] = {}

    def term(self, item: Any) -> Term:
        return item if isinstance(item, Term) else Term(self, repr(float(item)), float(item))

    def assign(self, template: str, *operands: Any) -> Term:
        terms = [self.term(operand) for operand in operands]
        code = template.format(*(term.code for term in terms))
        if code not in self._assignments:
            self._assignments[code] = Term(self, f"{self._prefix}{len(self._assignments)}"), terms
        return self._assignments[code][0]

    def arithmetic(self, first: Any, sign: str, second: Any) -> Term:
        left, right = self.term(first), self.term(second)
        if left.value is not None and right.value is not None and sign in _EXACT:
            return self.term(_EXACT[sign](left.value, right.value))
        if sign in "+*" and left.value is not None:
            left, right = right, left
        if right.value == (0.0 if sign in "+-" else 1.0):
            return left
        if sign == "*" and right.value == 0.0:
            return right
        return self.assign(f"{{}} {sign} {{}}", left, right)

    def power(self, first: Any, second: Any) -> Term:
        base, exponent = self.term(first), self.term(second).value
        if exponent is None or not exponent.is_integer() or abs(exponent) > LARGEST_MULTIPLIED_POWER:
            return self.assign("power({}, {})", base, second)
        if exponent < 0:
            return 1.0 / self.power(base, -exponent)
        if exponent == 0:
            return self.term(1.0)
        if exponent % 2:
            return self.power(base, exponent - 1) * base
        root = self.power(base, exponent / 2)
        return root * root

    def decide(self, left: Term, sign: str, right: Any) -> bool:
        condition = self.assign(f"{{}} {sign} {{}}", left, right)
        if condition.code not in self._assumed:
            raise Undecided(condition)
        return self._assumed[condition.code]

    def trace(self, function: Callable[[], Iterable[Any]]) -> list[Term]:
        """The function's results. If it branches, it runs once for each path, and the code selects."""
        try:
            return [self.term(result) for result in function()]
        except Undecided as branch:
            condition = branch.condition
        paths = []
        for outcome in (True, False):
            self._assumed[condition.code] = outcome
            paths.append(self.trace(function))
        del self._assumed[condition.code]
        return [self.assign("{} if {} else {}", yes, condition, no) for yes, no in zip(*paths, strict=True)]

    def lines(self, results: Iterable[Term]) -> list[str]:
        needed, lines = {result.code for result in results}, []
        for code, (term, operands) in reversed(self._assignments.items()):
            if term.code in needed:
                needed.update(operand.code for operand in operands)
                lines.append(f"{term.code} = {code}")
        return lines[::-1]
