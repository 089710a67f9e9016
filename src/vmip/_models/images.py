"""Total variation in one, two and three dimensions."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from vmip._kernels.base import Kernel
from vmip._kernels.norms import FieldNorms
from vmip._kernels.pieces import Pieces
from vmip._kernels.separable import Parabolas
from vmip._kernels.smooth import Composed
from vmip._memory import require_memory
from vmip._models.signals import SignalResult, direct_result, line_variation, run_signal
from vmip._operators import as_operator
from vmip._operators.base import Operator
from vmip._operators.differences import Gradient
from vmip._operators.spectrum import inner, norm
from vmip._optimality.scaling import Scaling
from vmip._optimality.snap import Snap
from vmip._programs.program import Program
from vmip._progress import Callback, Monitor
from vmip._steps.systems import CosineSystem, DiagonalSystem
from vmip._types import Array, MatrixLike
from vmip._validate import (
    as_bound_pair,
    as_bounds,
    as_count,
    as_flag,
    as_matrix,
    as_number,
    as_real,
    require_finite,
)
from vmip.metrics import LBFGS, Exact
from vmip.metrics._base import Block

VECTORS_A_PIXEL = 30  # for each axis, roughly
EDGE_SHARE = 0.03  # of the image's spread: the first β shrinks gradients by this much
MEMORY = 3
HALF_STEP = 0.7  # it pays even for a step that is only near exact, and the safeguard watches it
SMOOTHINGS = (1, 3, 9, 27)


class _Variation:
    """weight · TV on a grid, with optional bounds."""

    def __init__(
        self, shape: tuple[int, ...], weight: float, isotropic: bool, channel_axis: Any
    ) -> None:
        self.shape, self.size = shape, math.prod(shape)
        self.weight, self.isotropic = as_number(weight, "weight"), as_flag(isotropic, "isotropic")
        axes = list(range(len(shape)))
        if channel_axis is not None:
            if not as_count(channel_axis, "channel_axis", -len(shape)) < len(shape):
                raise ValueError(
                    f"channel_axis must be an axis of shape {shape}, not {channel_axis}"
                )
            del axes[channel_axis]
        if not (1 <= len(axes) <= 3 and self.size):
            raise ValueError(
                f"the image must have 1 to 3 dimensions besides its channels, not shape {shape}"
            )
        self.axes = tuple(axis for axis in axes if shape[axis] > 1) or (axes[0],)
        require_memory(VECTORS_A_PIXEL * len(axes) * self.size, "this image", "split it into tiles")

    def program(
        self, g: Kernel, spread: float, curvature: float, bounds: Any = None, **options: Any
    ) -> Program:
        """`spread` is the typical size of a pixel, and `curvature` that of g's Hessian."""
        A, depth = Gradient(self.shape, self.axes, bounds is not None), len(self.axes)
        points = self.size if self.isotropic else self.size * depth
        pieces, snap = Pieces(0, 0.0, 0.0), None
        if bounds is not None:
            pieces, pixels = Pieces(self.size, *bounds), np.arange(self.size)
            first = depth * self.size
            snap = Snap(pieces, first, self.size, (first + pixels, pixels, 1.0), (pixels[:0],) * 2)
        program = Program(
            g,
            A,
            pieces,
            snap=snap,
            norm=FieldNorms(points, depth if self.isotropic else 1, self.weight),
            scaling=Scaling(
                np.broadcast_to(spread, self.size),
                np.broadcast_to(1 / spread, A.rows),
                1 / (curvature * spread**2),
            ),
            **options,
        )
        program.beta = min(self.weight / (EDGE_SHARE * spread), 100 * curvature) or 1e-3 * curvature
        program.half_step = HALF_STEP
        return program


def tv_denoise(
    data: ArrayLike,
    weight: float,
    *,
    isotropic: bool = True,
    channel_axis: int | None = None,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    history: bool = False,
) -> SignalResult:
    """Minimize ½ ‖x − data‖² + weight · TV(x).

    TV sums the lengths of the forward differences at each point, with none across the border.

    Parameters
    ----------
    data : array_like
        Of one, two or three dimensions, besides any channels. One dimension is solved directly.
    weight : float
        Not negative, and in the units of the data, which are not rescaled.
    isotropic : bool
        Take Euclidean lengths; otherwise the sum of absolute values.
    channel_axis : int, optional
        Each channel has a total variation of its own.
    tol : float
        The bound on the duality gap, relative to the objective. 1e-4 is enough for the eye.
    max_iter, time_limit, callback, verbose, history
        As for `solve`.

    Returns
    -------
    SignalResult

    Examples
    --------
    >>> import vmip
    >>> vmip.tv_denoise([0, 0, 3, 3], weight=1.0).x
    array([0.5, 0.5, 2.5, 2.5])
    """
    monitor = Monitor(tol, max_iter, time_limit, callback, verbose, history)
    data = data if isinstance(data, np.ndarray) else as_real(data, "data")
    variation = _Variation(data.shape, weight, isotropic, channel_axis)
    image = as_real(data, "data")  # only now, since this may copy an image that is too large
    require_finite(image, "data")
    if weight == 0 or not np.ptp(image, axis=variation.axes).any():
        return direct_result(image.copy(), 0.0, 0.0, monitor)
    if len(variation.axes) == 1:
        return _denoise_lines(image, variation.axes[0], variation.weight, monitor)
    base = image.mean(axis=variation.axes, keepdims=True)
    rest, n = (image - base).ravel(), variation.size
    program = variation.program(
        Parabolas(n, 1.0, rest),
        norm(rest) / n**0.5,
        1.0,
        inverse=DiagonalSystem(np.ones(n), np.zeros(n)),
        metric=Exact(),
    )
    return run_signal(program, monitor, base, image.shape)


def _denoise_lines(image: Array, axis: int, weight: float, monitor: Monitor) -> SignalResult:
    lines = np.moveaxis(image, axis, -1)
    ones = np.ones(lines.shape[-1])
    fits = [line_variation(line, ones, weight) for line in lines.reshape(-1, len(ones))]
    xs, objectives, gaps = zip(*fits, strict=True)
    x = np.moveaxis(np.reshape(xs, lines.shape), -1, axis)
    return direct_result(x, sum(objectives), sum(gaps), monitor)


def tv_restore(
    K: MatrixLike,
    data: ArrayLike,
    weight: float,
    *,
    shape: int | tuple[int, ...],
    bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None,
    isotropic: bool = True,
    channel_axis: int | None = None,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    history: bool = False,
) -> SignalResult:
    """Minimize ½ ‖Kx − data‖² + weight · TV(x), to deblur, inpaint or reconstruct an image.

    An iteration takes one product with K and one with Kᵀ, and has no inner solver.

    Parameters
    ----------
    K : array, sparse matrix, or SciPy or PyLops linear operator
        It acts on the image flattened in C order. Its adjoint is checked.
    data : array_like
        Of any shape, with one entry for each row of K.
    weight, isotropic, channel_axis
        As for `tv_denoise`.
    shape : int or tuple of int
        The image's.
    bounds : (lower, upper), optional
        On the pixels: each a number, an array of that shape, or None. They hold exactly.
    tol : float
        The bound on the relative KKT residuals and on the estimated gap.
    max_iter, time_limit, callback, verbose, history
        As for `solve`.

    Returns
    -------
    SignalResult

    Examples
    --------
    >>> import numpy as np, vmip
    >>> observed = np.eye(6)[[0, 2, 3, 5]]
    >>> vmip.tv_restore(observed, [0, 0, 3, 3], weight=1.0, shape=6).x.round(3)
    array([0.5, 0.5, 0.5, 2.5, 2.5, 2.5])
    """
    monitor = Monitor(tol, max_iter, time_limit, callback, verbose, history)
    shape = tuple(as_count(length, "shape") for length in np.atleast_1d(shape).tolist())
    variation = _Variation(shape, weight, isotropic, channel_axis)
    K, values = as_matrix(K, "K"), as_real(data, "data").ravel()
    require_finite(values, "data")
    if tuple(K.shape) != (values.size, variation.size):
        raise ValueError(
            f"K must have shape {values.size, variation.size} for these data and this shape, "
            f"not {K.shape}"
        )
    limits, operator = _as_pixel_bounds(bounds, shape), as_operator(K, "K")

    # The best flat image is taken off, so that the residuals are relative to what varies.
    flat = operator.matvec(np.ones(variation.size))
    base = inner(flat, values) / (inner(flat, flat) or 1.0)
    rest = values - base * flat
    g = Composed(Parabolas(values.size, 1.0, rest), operator)
    assert g.hessian is not None
    pull = operator.rmatvec(rest)
    curvature = (norm(operator.matvec(pull)) / norm(pull)) ** 2 if pull.any() else 1.0
    spread = norm(pull) / curvature / variation.size**0.5 or abs(base) or 1.0
    shifted = limits and (limits[0] - base, limits[1] - base)
    metric = _NearMiss(_cosine_spectrum(g.hessian, shape, variation.axes))
    program = variation.program(g, spread, curvature, shifted, metric=metric)
    result = run_signal(program, monitor, base, shape)
    if limits:
        result.x = result.x.ravel().clip(*limits).reshape(shape)
    return result


def _as_pixel_bounds(bounds: Any, shape: tuple[int, ...]) -> tuple[Array, Array] | None:
    if bounds is None:
        return None
    lower, upper = (np.ravel(side) if np.ndim(side) > 1 else side for side in as_bound_pair(bounds))
    return as_bounds(lower, upper, ("bounds[0]", "bounds[1]"), math.prod(shape))


class _NearMiss(LBFGS):
    """L-BFGS from the nearest matrix to M that the cosine transform diagonalizes."""

    def __init__(self, spectrum: Array) -> None:
        super().__init__(MEMORY)
        self.spectrum = spectrum

    def _guess(self, block: Block) -> CosineSystem:
        return CosineSystem(self.spectrum, *block.operator.gram_spectrum())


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

    def smooth(values: Array, width: int) -> Array:
        return ndimage.uniform_filter(values, width, axes=axes)

    first, second = estimate(), estimate()
    weights = 1 / (
        smooth(abs(first) + abs(second), SMOOTHINGS[-1]) + 1e-3 * abs(first).mean() + 1e-300
    )
    width = min(SMOOTHINGS, key=lambda w: norm(((smooth(first, w) - second) * weights).ravel()))
    spectrum = np.abs(smooth((first + second) / 2, width))
    return spectrum + (1e-6 * spectrum.max() or 1.0)
