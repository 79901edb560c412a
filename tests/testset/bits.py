"""Digests of the built-in problems' bits. As a program it prints them, with what their LLVM code relies on.

python -m tests.testset.bits [PROBLEM ...]
"""

import hashlib
import json
import re
import sys

import numpy as np

import testset
from testset.registry import BUILTIN

# Part of a vector, a scalar tail, and several blocks of partial sums.
SIZES = (5, 47, 1003)
FAST_MATH = re.compile(
    r"\b(?:fast|reassoc|contract|afn|arcp|nnan|ninf|nsz)\b(?! *[:=])|[\w-]+-fp-math\"=\"true"
)
# IEEE 754 fixes the result of these, or they do no floating-point arithmetic.
EXACT = re.compile(
    r"llvm\.(fabs|sqrt|copysign|floor|[su](min|max|add|sub|mul)|abs|mem(set|cpy|move)|assume|lifetime|masked"
    r"|experimental\.noalias|vector\.reduce\.(or|and)|is\.fpclass|fsh[lr]|ct[lt]z)\b|_?Py|NRT_|numba_(gil|do_raise|unpickle|runtime|adapt)"
)


def digest_of_bits(name):
    """Of the start, and of f and g there, nearby and far away."""
    problem, found = BUILTIN[name], hashlib.sha256()
    for n in SIZES:
        p = problem.instance(problem.sizes.nearest(n))
        offsets = np.arange(1, p.n + 1) * 7919 % 1009 / 1009 - 0.5
        for x in (p.x0, p.x0 + offsets, 30 * offsets, 1e7 * offsets):
            values = np.hstack([x, *p(x)])
            # The sign of a NaN depends on the processor, and means nothing.
            found.update(np.where(np.isnan(values), np.inf, values).astype("<f8").tobytes())
    return found.hexdigest()[:12]


def inexact_parts(dispatcher):
    """The fast-math flags and foreign functions in a dispatcher that was not loaded from the cache."""
    [code] = dispatcher.inspect_llvm().values()
    assert "fadd" in code or "fmul" in code
    declared = re.findall(r"^declare .*?@\"?([\w.]+)", code, re.MULTILINE)
    return sorted({*FAST_MATH.findall(code), *(name for name in declared if not EXACT.match(name))})


if __name__ == "__main__":
    report = {
        name: {"bits": digest_of_bits(name), "inexact": inexact_parts(testset.get(name).native[0])}
        for name in sys.argv[1:] or BUILTIN
    }
    print(json.dumps(report))
