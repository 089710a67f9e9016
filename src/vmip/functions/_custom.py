"""A function of the user's own."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from vmip._kernels.base import Kernel
from vmip._kernels.callback import PythonFunction
from vmip._types import Array
from vmip._validate import as_positive
from vmip.functions._base import Function


class Custom(Function):
    """A convex function h, given by its value and by its prox, its gradient or both.

    Parameters
    ----------
    value : callable
        ``value(x)`` returns h(x).
    prox : callable, optional
        ``prox(v, step)`` returns the minimizer of h(x) + ‖x − v‖² / (2 · step).
    gradient : callable, optional
        ``gradient(x)`` returns ∇h(x).
    lipschitz : float, optional
        A Lipschitz constant of the gradient. Without it, steps are found by backtracking.

    Examples
    --------
    >>> import numpy as np
    >>> from vmip.functions import Custom
    >>> quartic = Custom(lambda x: np.sum(x**4) / 4, gradient=lambda x: x**3)
    >>> quartic.prox([2.0, 10.0]).round(6)
    array([1., 2.])
    """

    def __init__(
        self,
        value: Callable[[Array], float],
        *,
        prox: Callable[[Array, float], ArrayLike] | None = None,
        gradient: Callable[[Array], ArrayLike] | None = None,
        lipschitz: float | None = None,
    ) -> None:
        if prox is None and gradient is None:
            raise TypeError("Custom needs a prox, a gradient or both")
        for name, given in (("value", value), ("prox", prox), ("gradient", gradient)):
            if not callable(given) and (given is not None or name == "value"):
                raise TypeError(f"{name} must be callable, not {given!r}")
        self.callables = (value, prox, gradient)
        self.lipschitz = None if lipschitz is None else as_positive(lipschitz, "lipschitz")

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        return PythonFunction(size, scale, *self.callables, self.lipschitz)
