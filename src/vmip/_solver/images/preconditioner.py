"""The metric of the y-step, for a data term that is known only by its products."""

from functools import partial
from typing import Any

import numpy as np
from scipy import fft, ndimage, sparse

from vmip._base.types import Array
from vmip._kkt.base import System
from vmip._kkt.uniform import CosineSystem, DiagonalSystem, FactoredSystem, FourierSystem
from vmip._linalg.structure import choose_factor
from vmip._operators.base import Operator
from vmip._operators.spectrum import norm, probe
from vmip._solver.images.passes import laplacian
from vmip._solver.images.variation import Variation

SMOOTHINGS = (1, 3, 9, 27)  # widths, in frequencies; a poor one can cost ten times the products
FLOOR = 1e-6  # of the largest eigenvalue; it keeps the matrix definite where DᵀD is singular
# With β below this share of Q's mean eigenvalue, a diagonal Q dominates the Laplacian.
SMALL_BETA = 0.5
SINGLE_ERROR = 1e-4  # relative; it passes an operator that computes in single precision


def near_system(Q: Operator, variation: Variation, bounded: bool, beta: float) -> System:
    """Return a matrix near Q + βDᵀD: diagonal in the Fourier, the cosine or the pixels' basis."""
    if (system := _circulant_system(Q, variation, bounded)) is not None:
        return system
    spectrum = _cosine_spectrum(Q, variation.shape, variation.axes)
    if beta < SMALL_BETA * spectrum.mean() and (diagonal := _diagonal(Q)) is not None:
        return DiagonalSystem(diagonal, np.full(Q.columns, variation.squared_norm / 2 + bounded))
    return CosineSystem(spectrum, variation.spectrum(np.float32) + bounded, variation.axes)


def factored_system(Q: Operator, variation: Variation, bounded: bool) -> System:
    """Return Q + βDᵀD itself, formed by products if need be."""
    fixed = Q.matrix()
    fixed = fixed.toarray() if sparse.issparse(fixed) else fixed
    gram = np.array([laplacian(variation.grid, e) + bounded * e for e in np.eye(Q.columns)])
    return FactoredSystem(choose_factor(fixed, gram), fixed, gram)


def _circulant_system(Q: Operator, variation: Variation, bounded: bool) -> System | None:
    """If Q commutes with shifts, as in MRI, return M with the differences wrapped around."""
    shape, axes, is_complex = variation.shape, variation.axes, variation.is_complex

    def transform(planes: Array) -> Any:
        planes = planes.reshape(shape)
        if is_complex:
            return fft.fftn(planes[0::2] + 1j * planes[1::2], axes=axes)
        return fft.rfftn(planes, axes=axes)

    impulses, v = np.zeros(shape), probe(Q.columns)
    impulses.reshape(shape[0], -1)[:: 1 + is_complex, 0] = 1.0
    spectrum, modes = abs(transform(Q.matvec(impulses.ravel()))), transform(Q.matvec(v))
    if not abs(modes - spectrum * transform(v)).max() <= SINGLE_ERROR * abs(modes).max():
        return None
    if np.ptp(spectrum) <= SINGLE_ERROR * spectrum.max():  # then the cosine transform is exact
        return None
    slope = (
        variation.spectrum(np.float32, periodic=True)[tuple(map(slice, spectrum.shape))] + bounded
    )
    return FourierSystem(_definite(spectrum), slope, axes, shape, is_complex)


def _definite(spectrum: Array) -> Array:
    return spectrum + (FLOOR * spectrum.max() or 1.0)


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
    return _definite(np.abs(smooth((first + second) / 2, width)))
