"""The metric of the y-step, for a data term that is known only by its products."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import fft, ndimage, sparse

from vmip._base.types import Array
from vmip._kkt.base import System
from vmip._kkt.plan import factored_system
from vmip._kkt.uniform import CosineSystem, DiagonalSystem, FourierSystem
from vmip._operators import as_operator
from vmip._operators.base import Operator
from vmip._operators.composite import Gram
from vmip._operators.spectrum import inner, norm
from vmip._solver.images.variation import Variation

SMOOTHINGS = (1, 3, 9, 27)  # widths, in frequencies; a poor one can cost ten times the products
FLOOR = 1e-6  # of the largest eigenvalue; it keeps the matrix definite where DᵀD is singular
# With β below this share of Q's mean eigenvalue, a diagonal Q dominates the Laplacian.
SMALL_BETA = 0.5
SINGLE_ERROR = 1e-4  # relative; it passes an operator that computes in single precision


class Curvature:
    """What a few products show of Q = KᵀK. Each product serves every test that it can."""

    def __init__(self, K: Operator, variation: Variation) -> None:
        self.Q, self.variation = Gram(K, 1.0), variation
        self.signs = 2.0 * np.random.default_rng(0).integers(2, size=(2, *variation.shape)) - 1
        self.probe = self.wave(0)
        self.response = self.Q.matvec(self.probe)
        #: The root mean square of the norms of K's columns.
        self.gain = math.sqrt(abs(inner(self.probe, self.response)) / K.columns) or 1.0

    def wave(self, k: int) -> Array:
        return fft.idctn(self.signs[k], axes=self.variation.axes, norm="ortho").ravel()

    def diagonal(self, row_sums: Array) -> Array | None:
        """Return Q's diagonal, if it has no other entries."""
        error = abs(self.response - row_sums * self.probe).max()
        return abs(row_sums) if error <= SINGLE_ERROR * abs(self.response).max() else None

    def near_system(self, row_sums: Array, bounded: bool, beta: float) -> System:
        """Return a matrix near Q + βDᵀD that is diagonal in some basis. `row_sums` is Q · 1."""
        variation, diagonal = self.variation, self.diagonal(row_sums)
        if diagonal is not None and beta < SMALL_BETA * diagonal.mean():
            slope = np.full(variation.size, variation.squared_norm / 2 + bounded)
            return DiagonalSystem(diagonal, slope)
        spectrum = self.fourier_spectrum(row_sums) if diagonal is None else None
        kept = () if spectrum is None else tuple(map(slice, spectrum.shape))

        def gram() -> Array:
            return variation.spectrum(np.float32, periodic=bool(kept))[kept] + bounded

        if spectrum is None:
            return CosineSystem(_definite(self.cosine_spectrum()), gram, variation.axes)
        layout = variation.axes, variation.shape, variation.is_complex
        return FourierSystem(_definite(spectrum), gram, *layout)

    def fourier_spectrum(self, row_sums: Array) -> Array | None:
        """Return the eigenvalues of Q if it commutes with shifts, as in MRI."""
        shape, axes = self.variation.shape, self.variation.axes
        is_complex = self.variation.is_complex
        if np.ptp(row_sums.reshape(shape), axes).max() > SINGLE_ERROR * abs(self.response).max():
            return None

        def transform(planes: Array) -> Any:
            planes = planes.reshape(shape)
            if is_complex:
                return fft.fftn(planes[0::2] + 1j * planes[1::2], axes=axes)
            return fft.rfftn(planes, axes=axes)

        impulses, modes = np.zeros(shape), transform(self.response)
        impulses.reshape(shape[0], -1)[:: 1 + is_complex, 0] = 1.0
        spectrum = abs(transform(self.Q.matvec(impulses.ravel())))
        error = abs(modes - spectrum * transform(self.probe)).max()
        return spectrum if error <= SINGLE_ERROR * abs(modes).max() else None

    def cosine_spectrum(self) -> Array:
        """Estimate the diagonal of Q in the cosine basis, from two products with random signs.

        A blur is diagonal there, and needs no smoothing; a mask or a projection leaves noise. The
        width of the smoothing is the one at which each estimate best predicts the other.
        """
        axes, responses = self.variation.axes, (self.response, self.Q.matvec(self.wave(1)))
        first, second = (
            signs * fft.dctn(response.reshape(signs.shape), axes=axes, norm="ortho")
            for signs, response in zip(self.signs, responses, strict=True)
        )
        smooth = partial(ndimage.uniform_filter, axes=axes)
        weights = 1 / (
            smooth(abs(first) + abs(second), SMOOTHINGS[-1]) + 1e-3 * abs(first).mean() + 1e-300
        )
        width = min(SMOOTHINGS, key=lambda w: norm(((smooth(first, w) - second) * weights).ravel()))
        return np.abs(smooth((first + second) / 2, width))


def exact_system(K: Operator, variation: Variation, bounded: bool) -> System:
    """Return Q + βDᵀD itself, formed by products if need be."""
    D = sparse.vstack([variation.matrix(), sparse.eye_array(K.columns * bounded, K.columns)])
    return factored_system(as_operator(Gram(K, 1.0).matrix(), "K"), as_operator(D.tocsr(), "D"))


def _definite(spectrum: Array) -> Array:
    return spectrum + (FLOOR * spectrum.max() or 1.0)
