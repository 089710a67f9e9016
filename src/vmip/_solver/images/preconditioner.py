"""The metric of the y-step, for a data term that is known only by its products."""

from functools import partial

import numpy as np
from scipy import fft, ndimage, sparse

from vmip._base.types import Array
from vmip._kkt.base import System
from vmip._kkt.uniform import CosineSystem, DiagonalSystem, FactoredSystem
from vmip._linalg.structure import choose_factor
from vmip._operators.base import Operator
from vmip._operators.differences import Gradient
from vmip._operators.spectrum import norm, probe

SMOOTHINGS = (1, 3, 9, 27)  # widths, in frequencies; a poor one can cost ten times the products
FLOOR = 1e-6  # of the largest eigenvalue; it keeps the matrix definite where DᵀD is singular
# With β below this share of Q's mean eigenvalue, a diagonal Q dominates the Laplacian.
SMALL_BETA = 1e-2


def near_system(Q: Operator, D: Gradient, beta: float) -> System:
    """Return a matrix near Q + βDᵀD: diagonal in the cosine basis, or else in the pixels'."""
    spectrum = _cosine_spectrum(Q, D.grid, D.axes)
    if beta < SMALL_BETA * spectrum.mean() and (diagonal := _diagonal(Q)) is not None:
        return DiagonalSystem(diagonal, np.full(D.columns, D.rows * 2 / D.columns))
    return CosineSystem(spectrum, *D.gram_spectrum())


def factored_system(Q: Operator, D: Gradient) -> System:
    """Return Q + βDᵀD itself, formed by products if need be."""
    fixed = Q.matrix()
    fixed = fixed.toarray() if sparse.issparse(fixed) else fixed
    laplacian = np.array([D.rmatvec(D.matvec(column)) for column in np.eye(D.columns)])
    return FactoredSystem(choose_factor(fixed, laplacian), fixed, laplacian)


def _diagonal(Q: Operator) -> Array | None:
    """Return the diagonal of Q, if a random product shows no other entries."""
    diagonal, v = Q.matvec(np.ones(Q.columns)), probe(Q.columns)
    return abs(diagonal) if np.allclose(Q.matvec(v), diagonal * v, atol=0) else None


def _cosine_spectrum(Q: Operator, shape: tuple[int, ...], axes: tuple[int, ...]) -> Array:
    """Estimate the diagonal of Q in the cosine basis, from two products with random signs.

    A blur is diagonal there, and needs no smoothing; a mask or a projection leaves noise. The
    width of the smoothing is the one at which each estimate best predicts the other.
    """
    rng, options = np.random.default_rng(0), {"axes": axes, "norm": "ortho"}

    def estimate() -> Array:
        signs = 2.0 * rng.integers(2, size=shape) - 1
        return signs * fft.dctn(
            Q.matvec(fft.idctn(signs, **options).ravel()).reshape(shape), **options
        )

    smooth = partial(ndimage.uniform_filter, axes=axes)
    first, second = estimate(), estimate()
    weights = 1 / (
        smooth(abs(first) + abs(second), SMOOTHINGS[-1]) + 1e-3 * abs(first).mean() + 1e-300
    )
    width = min(SMOOTHINGS, key=lambda w: norm(((smooth(first, w) - second) * weights).ravel()))
    spectrum = np.abs(smooth((first + second) / 2, width))
    return spectrum + (FLOOR * spectrum.max() or 1.0)
