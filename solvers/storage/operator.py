"""The final H of a run, for use from Python."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.native.simd import WIDTH
from solvers.native.structs import Vector
from solvers.storage.triangle import ROWS


@dataclass(frozen=True, eq=False, repr=False)
class InverseHessian:
    """A symmetric operator: `H @ v` never forms the matrix, `H.todense()` does."""

    _factor: float
    _tiles: Vector | None
    _coefficients: Vector
    _terms: Vector

    __array_ufunc__ = None  # makes `v @ H` come to __rmatmul__ instead of forming H

    @property
    def shape(self) -> tuple[int, int]:
        return (self._terms.shape[1],) * 2

    def _panels(self, tiles: Vector) -> Iterator[tuple[int, int, Vector]]:
        """Each run of four rows: its first row, the first column of its diagonal block, its entries."""
        n, at = self.shape[0], 0
        for row in range(0, n, ROWS):
            blocks = row // WIDTH + 1
            panel = tiles[at : (at := at + blocks * ROWS * WIDTH)].reshape(blocks, ROWS, WIDTH)
            yield row, row - row % WIDTH, panel.transpose(1, 0, 2).reshape(ROWS, -1)[: n - row, :n]

    def __matmul__(self, other: ArrayLike) -> Vector:
        v = np.asarray(other, dtype=float)
        if v.ndim not in (1, 2) or len(v) != self.shape[0]:
            raise ValueError(f"cannot multiply a matrix of shape {self.shape} by an array of shape {v.shape}")
        product = v
        if self._tiles is not None:
            product = np.zeros(v.shape)
            for row, diagonal, panel in self._panels(self._tiles):
                product[row : row + ROWS] = panel @ v[: panel.shape[1]]
                product[:diagonal] += panel[:, :diagonal].T @ v[row : row + ROWS]
        return self._factor * product + self._terms.T @ (self._coefficients * (self._terms @ v).T).T

    def __rmatmul__(self, other: ArrayLike) -> Vector:
        return (self @ np.transpose(other)).T

    def todense(self) -> Vector:
        lower = np.eye(self.shape[0])
        if self._tiles is not None:
            for row, _, panel in self._panels(self._tiles):
                lower[row : row + ROWS, : panel.shape[1]] = panel
        lower = np.tril(self._factor * lower + (self._terms.T * self._coefficients) @ self._terms)
        return lower + np.tril(lower, -1).T

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Vector:
        return np.asarray(self.todense(), dtype=dtype)

    def __repr__(self) -> str:
        return "<{} x {} inverse-Hessian approximation>".format(*self.shape)
