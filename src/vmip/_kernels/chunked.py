"""Least squares on chunks: by the Gram matrix if they are tall, and else by round trips."""

import numpy as np

from vmip._base.types import Array, Matrix
from vmip._kernels.base import Kernel
from vmip._kernels.smooth import QuadraticForm
from vmip._operators.base import Operator
from vmip._operators.cluster.chunks import Chunks
from vmip._operators.cluster.moments import Moments, is_tall, survey
from vmip._operators.matrices import Callback, Dense
from vmip._operators.routines import as_routine


class RemoteGram:
    """Products with the weighted mean of xxᵀ, for the rows x less their `means`."""

    def __init__(self, chunks: Chunks, moments: Moments) -> None:
        chunks.keep(moments.stored_bytes)
        self.chunks, self.weight, p = chunks, moments.weight, chunks.features
        self.means, self.squares = moments.means[:p], moments.squares[:p]
        self._last = np.zeros(p), np.zeros(p)

    def multiply(self, vectors: Array) -> Array:
        """Return the product with each row of `vectors`, in one round trip."""
        vectors = vectors * (self.squares > 0)
        sums = self.chunks.total(_chunk_products, vectors, vectors @ self.means) / self.weight
        return (sums[:, :-1] - sums[:, -1:] * self.means) * (self.squares > 0)

    def _product(self, v: Array) -> Array:
        if not v.any():
            return v
        if not np.array_equal(v, self._last[0]):  # a value is often wanted after its gradient
            self._last = v, self.multiply(v[None])[0]
        return self._last[1]

    def operator(self, scale: float = 1.0) -> Operator:
        routine = as_routine(lambda v: scale * self._product(v), "a product with X")
        return Callback((len(self.means),) * 2, routine, routine, scale * self.squares)


def _chunk_products(X: Matrix, y: Array, weights: Array, vectors: Array, offsets: Array) -> Array:
    images = weights[:, None] * (X @ vectors.T - offsets)
    return np.column_stack([(X.T @ images).T, images.sum(axis=0)])


def least_squares_kernel(chunks: Chunks, scale: float) -> Kernel:
    """Return scale · ½ ‖Xv − y‖²."""
    tall = is_tall(chunks)
    moments = survey(chunks, False, tall)
    scale *= moments.weight
    hessian = (
        Dense(scale * moments.products[:-1, :-1], symmetric=True)
        if tall
        else RemoteGram(chunks, moments).operator(scale)
    )
    linear = -scale * moments.products[:-1, -1]
    return QuadraticForm(hessian, linear, 1.0, scale * moments.squares[-1] / 2)
