"""Quadratic functions, given by their coefficients."""

from typing import Any

from numpy.typing import ArrayLike

from vmip._base.storage import brief
from vmip._base.types import MatrixLike
from vmip._base.validate import as_entries
from vmip._kernels.base import Kernel
from vmip._kernels.separable import DiagonalQuadratic
from vmip._kernels.smooth import QuadraticForm
from vmip._operators import as_operator
from vmip._operators.base import Diagonal
from vmip._operators.definite import as_convex
from vmip.functions._base import Function, Weighted, common_size


class Zero(Function):
    """The function 0.

    Examples
    --------
    >>> from vmip.functions import Zero
    >>> Zero().prox([1.0, 2.0])
    array([1., 2.])
    """

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        return DiagonalQuadratic(size, 0.0)


class Linear(Function):
    """cᵀx.

    Parameters
    ----------
    c : float or array_like

    Examples
    --------
    >>> from vmip.functions import Linear
    >>> Linear([1.0, -2.0])([3.0, 1.0])
    1.0
    """

    _vector = "q"

    def __init__(self, c: ArrayLike) -> None:
        self.q = as_entries(c, "c")

    @property
    def size(self) -> int | None:
        return common_size(c=self.q)

    def _as_vector(self, value: ArrayLike, size: int) -> Any:
        return as_entries(value, "q", size)

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        return DiagonalQuadratic(size, 0.0, linear=scale * self.q)

    def __repr__(self) -> str:
        return f"Linear(c={brief(self.q)})"


class SquaredL2(Weighted):
    """½ Σ weightᵢ · xᵢ².

    Parameters
    ----------
    weight : float or array_like
        Not negative.

    Examples
    --------
    >>> from vmip.functions import SquaredL2
    >>> SquaredL2(1.0)([3.0, 4.0])
    12.5
    """

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        return DiagonalQuadratic(size, scale * self.weight)


class Quadratic(Function):
    """½ yᵀPy + qᵀy.

    Parameters
    ----------
    P : matrix or None
        Positive semidefinite, and given whole or as either triangle. None stands for zero.
    q : float or array_like

    Examples
    --------
    >>> from vmip.functions import Quadratic
    >>> Quadratic([[2.0, 1.0], [1.0, 2.0]], [-3.0, -3.0]).gradient([1.0, 1.0])
    array([0., 0.])
    """

    _vector, _vector_holder = "q", QuadraticForm

    def __init__(self, P: MatrixLike | None, q: ArrayLike | None = None) -> None:
        self.P = None if P is None else as_convex(P, "P")
        self.q = as_entries(0.0 if q is None else q, "q", None if P is None else self.size)

    @property
    def size(self) -> int | None:
        return common_size(q=self.q) if self.P is None else self.P.shape[0]

    def _as_vector(self, value: ArrayLike, size: int) -> Any:
        return as_entries(value, "q", size)

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        P = Diagonal(0.0, size) if self.P is None else as_operator(self.P, "P", symmetric=True)
        if isinstance(P, Diagonal):
            return DiagonalQuadratic(size, scale * P.entries.clip(0), linear=scale * self.q)
        return QuadraticForm(P, self.q, scale)
