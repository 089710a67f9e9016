"""The metric of the y-step, for a data term that is known only by its products."""

import numpy as np
from scipy import fft, ndimage

from vmip._operators.base import Operator
from vmip._operators.spectrum import norm
from vmip._steps.systems import CosineSystem
from vmip._types import Array
from vmip.metrics import LBFGS
from vmip.metrics._base import Block

MEMORY = 3
SMOOTHINGS = (1, 3, 9, 27)


class NearMiss(LBFGS):
    """L-BFGS from the nearest matrix to M that the cosine transform diagonalizes."""

    def __init__(self, spectrum: Array) -> None:
        super().__init__(MEMORY)
        self.spectrum = spectrum

    def _guess(self, block: Block) -> CosineSystem:
        return CosineSystem(self.spectrum, *block.operator.gram_spectrum())


def cosine_spectrum(Q: Operator, shape: tuple[int, ...], axes: tuple[int, ...]) -> Array:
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

    def smooth(values: Array, width: int) -> Array:
        return ndimage.uniform_filter(values, width, axes=axes)

    first, second = estimate(), estimate()
    weights = 1 / (
        smooth(abs(first) + abs(second), SMOOTHINGS[-1]) + 1e-3 * abs(first).mean() + 1e-300
    )
    width = min(SMOOTHINGS, key=lambda w: norm(((smooth(first, w) - second) * weights).ravel()))
    spectrum = np.abs(smooth((first + second) / 2, width))
    return spectrum + (1e-6 * spectrum.max() or 1.0)
