"""A function of the user's own."""

from collections.abc import Callable

from numpy.typing import ArrayLike
from scipy import LowLevelCallable

from vmip._base.types import Array
from vmip._base.validate import as_positive
from vmip._kernels.base import Kernel
from vmip._kernels.callback import CalledFunction
from vmip._operators.base import Diagonal
from vmip._operators.routines import Routine, as_routine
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

    Notes
    -----
    Each may be a `scipy.LowLevelCallable`, which runs without the GIL. It returns 0, and any other
    code raises `RuntimeError`. The prox has the first of these signatures. The gradient (m = n) and
    the value (m = 1) have the second::

        int (ptrdiff_t n, const double *v, double step, double *out, void *context)
        int (ptrdiff_t n, const double *x, ptrdiff_t m, double *out, void *context)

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
        value: Callable[[Array], float] | LowLevelCallable,
        *,
        prox: Callable[[Array, float], ArrayLike] | LowLevelCallable | None = None,
        gradient: Callable[[Array], ArrayLike] | LowLevelCallable | None = None,
        lipschitz: float | None = None,
    ) -> None:
        if prox is None and gradient is None:
            raise TypeError("Custom needs a prox, a gradient or both")
        self._callables = (value, prox, gradient)
        self.lipschitz = None if lipschitz is None else as_positive(lipschitz, "lipschitz")
        self._routines()

    def _routines(self) -> tuple[Routine, Routine | None, Routine | None]:
        value, prox, gradient = self._callables
        return (
            as_routine(value, "value"),
            None if prox is None else as_routine(prox, "prox", is_prox=True),
            None if gradient is None else as_routine(gradient, "gradient"),
        )

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        bound = None if self.lipschitz is None else Diagonal(scale * self.lipschitz, size)
        return CalledFunction(size, scale, *self._routines(), bound)
