"""Ways to assemble a formula from terms that act on whole slices of x."""

from functools import cache

import numpy as np

FORMULAS = {}


@cache
def index(n, power=1):
    return np.arange(1.0, n + 1) ** power


def formula(*names):
    def register(function):
        FORMULAS.update(dict.fromkeys(names, function))
        return function

    return register


def blocks(*names):
    """Register a term of k slices, x[0::k], x[1::k], ..., that returns f and the k slices of g."""

    def register(term):
        k = term.__code__.co_argcount

        @formula(*names)
        def evaluate(x):
            f, *parts = term(*(x[j::k] for j in range(k)))
            g = np.empty_like(x)
            for j, part in enumerate(parts):
                g[j::k] = part
            return f, g

        return term

    return register


def band(*names):
    """Register a term of k shifted slices, x_i, x_{i+1}, ..., that returns f and its k derivatives."""

    def register(term):
        k = term.__code__.co_argcount

        @formula(*names)
        def evaluate(x):
            m = x.size - k + 1
            f, *parts = term(*(x[j : j + m] for j in range(k)))
            g = np.zeros_like(x)
            for j, part in enumerate(parts):
                g[j : j + m] += part
            return f, g

        return term

    return register
