"""Total variation in one, two and three dimensions."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vmip._base.result import Callback
from vmip._base.signatures import entry_point
from vmip._base.types import Array, MatrixLike
from vmip._base.validate import (
    as_bound_pair,
    as_bounds,
    as_count,
    as_matrix,
    as_real,
    require_finite,
)
from vmip._models.signals import SignalResult, direct_result, line_variation
from vmip._operators import as_operator
from vmip._solver.images.admm import ImageFit
from vmip._solver.images.channels import denoise_channels, restore_channels
from vmip._solver.images.variation import Variation
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options


@entry_point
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
        Each channel is a problem of its own, and meets `tol` by itself. They are solved in turn,
        each with the whole of `max_iter`, and share `time_limit`.
    tol : float
        The bound on each channel's duality gap, relative to its objective. 1e-4 is enough for
        the eye.
    max_iter, time_limit, callback, verbose, history
        As for `solve`.

    Returns
    -------
    SignalResult
        `gap` bounds how far `objective` is above the minimum, even if the solve ended early.
        `solved` means gap ≤ tol · objective in every channel. `objective`, `gap` and
        `iterations` are sums over the channels.

    Examples
    --------
    >>> import vmip
    >>> vmip.tv_denoise([0, 0, 3, 3], weight=1.0).x
    array([0.5, 0.5, 2.5, 2.5])
    """
    monitor = Monitor(Options.among(locals()))
    data = data if isinstance(data, np.ndarray) else as_real(data, "data")
    variation = Variation.checked(data.shape, weight, isotropic, channel_axis)
    image = as_real(data, "data")  # only now, since this may copy an image that is too large
    require_finite(image, "data")
    if weight == 0 or not np.ptp(image, axis=variation.axes).any():
        return direct_result(image.copy(), 0.0, 0.0, monitor)
    if len(variation.axes) == 1:
        return _denoise_lines(image, variation.axes[0], variation.weight, monitor)
    monitor.announce(f"a signal of shape {image.shape}")
    return _result(denoise_channels(variation, image, monitor), monitor)


def _result(fit: ImageFit, monitor: Monitor) -> SignalResult:
    monitor.conclude(fit.status, fit.iterations, fit.error)
    numbers = fit.gap, fit.iterations, {"active_set_steps": 0} | fit.work, monitor.history()
    return SignalResult(fit.status, fit.objective, fit.x, *numbers)


def _denoise_lines(image: Array, axis: int, weight: float, monitor: Monitor) -> SignalResult:
    lines = np.moveaxis(image, axis, -1)
    ones = np.ones(lines.shape[-1])
    fits = [line_variation(line, ones, weight) for line in lines.reshape(-1, len(ones))]
    xs, objectives, gaps = zip(*fits, strict=True)
    x = np.moveaxis(np.reshape(xs, lines.shape), -1, axis)
    return direct_result(x, objectives, gaps, monitor)


@entry_point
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
    weight, isotropic
        As for `tv_denoise`.
    channel_axis : int, optional
        Each channel has a total variation of its own. Channels that rows of K join form a group,
        and groups are solved in turn, as channels are in `tv_denoise`. If K is an operator, each
        group pays for its whole product.
    shape : int or tuple of int
        The image's.
    bounds : (lower, upper), optional
        On the pixels: each a number, an array of that shape, or None. They hold exactly.
    tol : float
        The bound on each group's duality gap, relative to its objective.
    max_iter, time_limit, callback, verbose, history
        As for `solve`.

    Returns
    -------
    SignalResult
        `gap` bounds how far `objective` is above the minimum, even if the solve ended early. It
        is zero for a fit that is exact to rounding. `solved` means gap ≤ tol · objective in every
        group, without the constant that zero rows of K add. `objective`, `gap` and `iterations`
        are sums over the groups.

    Examples
    --------
    >>> import numpy as np, vmip
    >>> observed = np.eye(6)[[0, 2, 3, 5]]
    >>> vmip.tv_restore(observed, [0, 0, 3, 3], weight=1.0, shape=6).x.round(3)
    array([0.5, 0.5, 0.5, 2.5, 2.5, 2.5])
    """
    monitor = Monitor(Options.among(locals()))
    shape = tuple(as_count(length, "shape") for length in np.atleast_1d(shape).tolist())
    variation = Variation.checked(shape, weight, isotropic, channel_axis)
    K, values = as_matrix(K, "K"), as_real(data, "data").ravel()
    require_finite(values, "data")
    if tuple(K.shape) != (values.size, variation.size):
        raise ValueError(
            f"K must have shape {values.size, variation.size} for these data and this shape, "
            f"not {K.shape}"
        )
    limits, operator = _as_pixel_bounds(bounds, shape), as_operator(K, "K")
    monitor.announce(f"a signal of shape {shape}")
    return _result(restore_channels(variation, operator, values, limits, monitor), monitor)


def _as_pixel_bounds(bounds: Any, shape: tuple[int, ...]) -> tuple[Array, Array] | None:
    if bounds is None:
        return None
    lower, upper = (np.ravel(side) if np.ndim(side) > 1 else side for side in as_bound_pair(bounds))
    size = math.prod(shape)
    lower, upper = as_bounds(lower, upper, ("bounds[0]", "bounds[1]"), size)
    return np.broadcast_to(lower, size), np.broadcast_to(upper, size)
