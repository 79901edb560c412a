"""Gradients by finite differences, for `minimize` without `jac`."""
