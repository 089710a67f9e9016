"""A linear operator whose products are compiled."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from vmip._base.types import Array
from vmip._base.validate import as_count
from vmip._operators.matrices import Callback
from vmip._operators.routines import as_routine


class LowLevelOperator(LinearOperator):
    """A SciPy linear operator that vmip applies without the GIL.

    Parameters
    ----------
    shape : (int, int)
    matvec, rmatvec : scipy.LowLevelCallable
        The products with the matrix and with its transpose. Each has the signature
        ``int (ptrdiff_t n, const double *x, ptrdiff_t m, double *out, void *context)``, reads n
        entries, writes m, and returns 0. Any other code raises `RuntimeError`.

    Examples
    --------
    >>> import ctypes, scipy, vmip
    >>> size, vector = ctypes.c_ssize_t, ctypes.POINTER(ctypes.c_double)
    >>> @ctypes.CFUNCTYPE(ctypes.c_int, size, vector, size, vector, ctypes.c_void_p)
    ... def reverse(n, x, m, out, context):
    ...     for i in range(m):
    ...         out[i] = x[n - 1 - i]
    ...     return 0
    >>> product = scipy.LowLevelCallable(reverse)
    >>> vmip.LowLevelOperator((3, 3), product, product) @ [1.0, 2.0, 3.0]
    array([3., 2., 1.])
    """

    def __init__(self, shape: tuple[int, int], matvec: Any, rmatvec: Any) -> None:
        if np.shape(shape) != (2,):
            raise ValueError(f"shape must be a pair of integers, not {shape!r}")
        super().__init__(np.float64, tuple(as_count(side, "shape") for side in shape))
        self._routines = as_routine(matvec, "matvec"), as_routine(rmatvec, "rmatvec")

    def _matvec(self, x: Array) -> Array:
        return Callback(self.shape, *self._routines).matvec(x)

    def _rmatvec(self, y: Array) -> Array:
        return Callback(self.shape, *self._routines).rmatvec(y)
