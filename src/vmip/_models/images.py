"""Total variation in one, two and three dimensions."""

import math
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from vmip._base.memory import require_memory
from vmip._base.result import Callback
from vmip._base.signatures import entry_point
from vmip._base.types import Array, MatrixLike
from vmip._base.validate import (
    as_bound_pair,
    as_bounds,
    as_count,
    as_entries,
    as_flag,
    as_number,
    as_real,
    require_finite,
)
from vmip._models.signals import SignalResult, direct_result, line_variation
from vmip._operators.spectrum import inner
from vmip._solver.images.admm import Bounds, ImageFit
from vmip._solver.images.channels import denoise_channels, restore_channels
from vmip._solver.images.layout import Layout, holds_complex, real_operator, stack_parts
from vmip._solver.images.variation import Variation
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options

DENOISING_VECTORS, RESTORATION_VECTORS = 12, 30  # of the image's size, that a solve may hold
# In an integer image whose values span at least this, a weight below 1 changes nothing visible.
WIDE_RANGE = 100


@entry_point
def tv_denoise(
    data: ArrayLike,
    weight: float,
    *,
    mask: ArrayLike | None = None,
    isotropic: bool = True,
    channel_axis: int | None = None,
    couple_channels: bool = False,
    spacing: ArrayLike = 1.0,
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
        Real or complex, of one, two or three dimensions besides any channels. NaN marks a missing
        pixel, which is left out of the first term and so is filled in.
    weight : float
        Not negative, and in the units of the data, which are not rescaled. An integer image with a
        weight that seems meant for values in [0, 1] gets a warning.
    mask : array_like of bool, optional
        True where a pixel is missing, as in `numpy.ma`, whose arrays are accepted as `data` too.
        It has the shape of `data`, or of one channel.
    isotropic : bool
        Take Euclidean lengths; otherwise the sum of absolute values.
    channel_axis : int, optional
        Each channel is a problem of its own, and meets `tol` by itself. They are solved in turn,
        each with the whole of `max_iter`, and share `time_limit`.
    couple_channels : bool
        Take each length over all the channels together, so that they share their edges. They are
        then one problem.
    spacing : float or array_like
        The distance between pixels, for all axes or for each one other than `channel_axis`. Each
        difference is divided by it.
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
        `iterations` are sums over the channels. `x` is float32 or complex64 if `data` is.

    Examples
    --------
    >>> import vmip
    >>> vmip.tv_denoise([0, 0, 3, 3], weight=1.0).x
    array([0.5, 0.5, 2.5, 2.5])
    >>> vmip.tv_denoise([[2, 2, 2], [2, float("nan"), 2]], weight=1.0).x
    array([[2., 2., 2.],
           [2., 2., 2.]])
    """
    monitor = Monitor(Options.among(locals()))
    data = data if isinstance(data, np.ndarray) else _as_array(data)
    layout = _as_layout(data.shape, channel_axis, holds_complex(data), DENOISING_VECTORS)
    variation = _as_variation(layout, weight, isotropic, couple_channels, spacing)
    image, seen = _observed_planes(data, mask, layout, variation)
    _warn_of_units(data, image, variation)
    if variation.weight == 0 or (len(variation.axes) == 1 and variation.bundle == 1):
        result = _denoise_directly(variation, image, seen, monitor)
        return replace(result, x=layout.image(result.x))
    monitor.announce(f"a signal of shape {data.shape}")
    return _result(
        denoise_channels(variation, image, seen, _showing(layout, monitor)), layout, monitor
    )


@entry_point
def tv_restore(
    K: MatrixLike,
    data: ArrayLike,
    weight: float,
    *,
    shape: int | tuple[int, ...],
    bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None,
    real: bool = False,
    isotropic: bool = True,
    channel_axis: int | None = None,
    couple_channels: bool = False,
    spacing: ArrayLike = 1.0,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    history: bool = False,
) -> SignalResult:
    """Minimize ½ ‖Kx − data‖² + weight · TV(x), to deblur, inpaint or reconstruct an image.

    An iteration takes at most one product with K and one with Kᵀ, and has no inner solver.

    Parameters
    ----------
    K : array, sparse matrix, or SciPy or PyLops linear operator
        Real or complex. It acts on the image flattened in C order. Its adjoint is checked.
    data : array_like
        Real or complex, of any shape, with one entry for each row of K.
    weight, isotropic, couple_channels, spacing
        As for `tv_denoise`.
    real : bool
        Seek a real image although K or the data are complex. `bounds` imply this.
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
        are sums over the groups. `x` has single precision if `data` has.

    Examples
    --------
    >>> import numpy as np, vmip
    >>> observed = np.eye(6)[[0, 2, 3, 5]]
    >>> vmip.tv_restore(observed, [0, 0, 3, 3], weight=1.0, shape=6).x.round(3)
    array([0.5, 0.5, 0.5, 2.5, 2.5, 2.5])
    """
    monitor = Monitor(Options.among(locals()))
    shape = tuple(as_count(length, "shape") for length in np.atleast_1d(shape).tolist())
    data, real = _as_array(data), as_flag(real, "real") or bounds is not None
    complex_data = holds_complex(K) or holds_complex(data)
    # PyLops says so of an operator that reads only the real part, such as its real FFT.
    is_complex = complex_data and not real and getattr(K, "clinear", True)
    layout = _as_layout(shape, channel_axis, is_complex, RESTORATION_VECTORS)
    variation = _as_variation(layout, weight, isotropic, couple_channels, spacing)
    values = stack_parts(data) if complex_data else as_real(data, "data").ravel()
    require_finite(values, "data")
    K = K if hasattr(K, "matvec") or sparse.issparse(K) else _as_array(K, "K")
    if tuple(K.shape) != (data.size, math.prod(shape)):
        raise ValueError(
            f"K must have shape {data.size, math.prod(shape)} for these data and this shape, "
            f"not {K.shape}"
        )
    limits, operator = _as_pixel_bounds(bounds, layout), real_operator(K, layout, complex_data)
    monitor.announce(f"a signal of shape {shape}")
    problem = variation, operator, values, limits, _precision(data)
    return _result(restore_channels(*problem, _showing(layout, monitor)), layout, monitor)


def _as_array(value: Any, name: str = "data") -> NDArray[Any]:
    """Return an array of numbers, of the type that they have."""
    if sparse.issparse(value):  # it cannot mark missing pixels
        require_finite(dense := as_real(value, name), name)
        return dense
    with suppress(TypeError, ValueError):
        if not np.ma.is_masked(value) and (array := np.asarray(value)).dtype.kind in "iufc":
            return array
    return as_real(value, name)


def _precision(data: NDArray[Any]) -> type:
    return np.float32 if data.dtype.char in "fF" else np.float64


def _as_layout(shape: tuple[int, ...], channel_axis: Any, is_complex: bool, vectors: int) -> Layout:
    if channel_axis is not None:
        if not as_count(channel_axis, "channel_axis", -len(shape)) < len(shape):
            raise ValueError(f"channel_axis must be an axis of shape {shape}, not {channel_axis}")
        channel_axis = int(channel_axis) % len(shape)
    layout, size = Layout(shape, channel_axis, is_complex), math.prod(shape)
    if not (1 <= len(layout.lengths) <= 3 and size):
        raise ValueError(
            f"the image must have 1 to 3 dimensions besides its channels, not shape {shape}"
        )
    require_memory(vectors * (1 + is_complex) * size, "this image", "split it into tiles")
    return layout


def _as_variation(
    layout: Layout, weight: Any, isotropic: Any, coupled: Any, spacing: Any
) -> Variation:
    weight, isotropic = as_number(weight, "weight"), as_flag(isotropic, "isotropic")
    spacing = np.full(len(layout.lengths), as_entries(spacing, "spacing", len(layout.lengths)))
    if spacing.min() <= 0:
        raise ValueError("spacing must be positive")
    if as_flag(coupled, "couple_channels") and layout.channel_axis is None:
        raise ValueError("couple_channels needs a channel_axis")
    return layout.variation(weight, isotropic, bool(coupled), spacing)


def _observed_planes(
    data: NDArray[Any], mask: Any, layout: Layout, variation: Variation
) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
    """Return the planes, with zeros for missing pixels; and if there are any, which are seen."""
    values, missing = np.asarray(data), np.ma.getmask(data)
    values = values if values.dtype.kind in "fc" else as_real(values, "data")
    image = layout.planes(values).reshape(variation.shape)
    image = image.astype(_precision(data), copy=False)
    if mask is None and not missing.any() and -math.inf < image.min() <= image.max() < math.inf:
        return image, None
    missing = missing | np.isnan(values) | (mask is not None and _as_mask(mask, layout))
    seen = layout.planes(~missing * (1 + 1j) if layout.is_complex else ~missing) > 0
    if not seen.any(axis=1).all():
        raise ValueError("data must have a pixel that is not missing, in each channel")
    seen = seen.reshape(variation.shape)
    image = np.where(seen, image, 0)
    require_finite(image, "data")
    return image, seen


def _as_mask(mask: Any, layout: Layout) -> NDArray[np.bool_]:
    marks = np.asarray(mask)
    if marks.dtype != bool and not np.isin(as_real(mask, "mask"), (0, 1)).all():
        raise ValueError("mask must hold only True, for a missing pixel, and False")
    if marks.shape not in (layout.shape, layout.lengths):
        raise ValueError(f"mask must have the image's shape {layout.lengths}, not {marks.shape}")
    if layout.channel_axis is not None and marks.shape == layout.lengths:
        marks = np.expand_dims(marks, layout.channel_axis)
    return marks.astype(bool)


def _as_pixel_bounds(bounds: Any, layout: Layout) -> Bounds:
    if bounds is None:
        return None
    lower, upper = (np.ravel(side) if np.ndim(side) > 1 else side for side in as_bound_pair(bounds))
    size = math.prod(layout.shape)
    lower, upper = (
        layout.planes(side).ravel() if side.ndim else np.broadcast_to(side, size)
        for side in as_bounds(lower, upper, ("bounds[0]", "bounds[1]"), size)
    )
    return lower, upper


def _warn_of_units(data: NDArray[Any], image: NDArray[Any], variation: Variation) -> None:
    suspect = data.dtype.kind in "iu" and len(variation.axes) > 1 and 0 < variation.weight < 1
    if suspect and (span := np.ptp(image)) >= WIDE_RANGE:
        warnings.warn(
            f"this {data.dtype} image spans {span:g} and is not rescaled, so its weight will "
            f"hardly change it. If the weight was meant for values in [0, 1], multiply it by the "
            f"range of the values, or divide the image by that",
            stacklevel=4,
        )


def _denoise_directly(
    variation: Variation, image: NDArray[Any], seen: NDArray[np.bool_] | None, monitor: Monitor
) -> SignalResult:
    """Solve each channel as a line. With no weight, any image is one."""
    lines = image.reshape(len(image), -1)
    weights = np.ones(lines.shape) if seen is None else 1.0 * seen.reshape(lines.shape)
    x, objectives, gaps = np.empty_like(lines), np.zeros(len(lines)), np.zeros(len(lines))
    for k, (line, own) in enumerate(zip(lines, weights, strict=True)):
        exact, objectives[k], gaps[k] = line_variation(
            np.asarray(line, float), own, variation.weight
        )
        x[k] = exact
        if (change := x[k] - exact).any():
            rise = inner(own * change, exact - line + change / 2)
            rise += variation.weight * (abs(np.diff(exact + change)) - abs(np.diff(exact))).sum()
            objectives[k], gaps[k] = objectives[k] + rise, max(gaps[k] + rise, 0.0)
    return direct_result(x, objectives, gaps, monitor)


def _showing(layout: Layout, monitor: Monitor) -> Monitor:
    return monitor.translated(lambda now: replace(now, x=layout.image(cast(Array, now.x))))


def _result(fit: ImageFit, layout: Layout, monitor: Monitor) -> SignalResult:
    monitor.conclude(fit.status, fit.iterations, fit.error, fit.objective)
    numbers = fit.gap, fit.iterations, {"active_set_steps": 0} | fit.work, monitor.history()
    return SignalResult(fit.status, fit.objective, layout.image(fit.x), *numbers)
