"""The sizes of a problem whose number of variables follows from a parameter."""

from dataclasses import dataclass

from testset.sizes import Sizes


@dataclass(frozen=True)
class Scaling(Sizes):
    """n = a p^2 + b p + c, for the parameters p = first, first + step, ... up to `last` if there is one."""

    formula: str = ""
    coefficients: tuple[float, float, int] = (0, 1, 0)  # a and b may be halves
    first: int = 1
    step: int = 1
    last: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "smallest", self.size(self.first))

    def size(self, parameter: int) -> int:
        a, b, c = self.coefficients
        return (int(2 * a) * parameter + int(2 * b)) * parameter // 2 + c

    def parameter(self, n: int) -> int:
        """The largest parameter that gives at most n variables, or else the first."""
        parameter, stride = self.first, self.step << int(n).bit_length()
        while stride >= self.step:
            trial = parameter + stride
            if self.size(trial) <= n and (self.last is None or trial <= self.last):
                parameter = trial
            stride //= 2
        return parameter

    def nearest(self, n: int) -> int:
        return self.size(self.parameter(n))

    def around(self, n: int) -> tuple[int, ...]:
        parameter = self.parameter(n)
        if n < self.smallest or parameter == self.last:
            return (self.size(parameter),)
        return self.size(parameter), self.size(parameter + self.step)

    def __str__(self) -> str:
        if self.last is not None:
            return f"{self.smallest} <= n <= {self.size(self.last)}"
        if self.formula:
            return f"n = {self.formula}, n >= {self.smallest}"
        return str(Sizes(self.smallest, self.multiple_of))
