"""The decorator that defines a problem with data."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

from testset import elementary
from testset.compilation import DATA_SIGNATURE, compile_cached
from testset.digest import digest, file_digest
from testset.families.points import Optimum
from testset.model import Evaluator, Point, Problem, Vector
from testset.sizes import Sizes

DataKernel = TypeVar("DataKernel", bound=Callable[[Vector, Vector, Vector], float])

DEFINED: dict[str, Problem] = {}

_SHARED_FILES = ("../compilation.py", "../summation.py", "../families/points.py", "define.py", "synthetic.py")
SHARED_DIGEST = digest(
    elementary.DIGEST, *(file_digest(Path(__file__).parent / name) for name in _SHARED_FILES)
)

CONVEX = Optimum("no closed form; strictly convex")
NONCONVEX = Optimum("no closed form; may have several local minima")


def application(
    name: str,
    title: str,
    *,
    start: Point,
    data: Point,
    optimum: Optimum,
    sizes: Sizes | None = None,
    family: str = "",
) -> Callable[[DataKernel], DataKernel]:
    """Define a problem by `kernel(x, g, data(n))`. The kernel only reads its data."""

    def decorate(kernel: DataKernel) -> DataKernel:
        code_digest = digest(name, SHARED_DIGEST, file_digest(kernel.__code__.co_filename))
        DEFINED[name] = Problem(
            name=name,
            title=title,
            function=partial(_uncompiled, kernel, data),
            start=start,
            sizes=sizes or Sizes(),
            optimum=optimum.text,
            minimum=optimum.value,
            minimiser=optimum.point,
            source="a standard model; the constants and the synthetic data are our own",
            code_digest=code_digest,
            family=family,
            _prepare=partial(_compile, kernel, data),
        )
        return kernel

    return decorate


def _uncompiled(kernel: Callable[..., float], data: Point, x: Vector, g: Vector) -> float:
    return kernel(x, g, data(x.size))


def _compile(kernel: Callable[..., float], data: Point, problem: Problem) -> Evaluator:
    name = f"{problem.name}_{problem.code_digest}"
    return Evaluator(compile_cached(kernel, name, DATA_SIGNATURE), data=data)
