"""Line searches. In each, `change` is f(x + alpha d) - f(x) and `slope` its derivative in alpha."""

from solvers.searches import armijo, exact, more_thuente, wolfe

__all__ = ["armijo", "exact", "more_thuente", "wolfe"]
