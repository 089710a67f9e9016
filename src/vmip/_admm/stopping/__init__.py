"""The stopping test for min g(y) + f(Ky), with its units and its certificates."""

from vmip._admm.stopping.residuals import Residuals
from vmip._admm.stopping.scaling import Scaling
from vmip._admm.stopping.singletons import SingletonPolish
from vmip._base.types import Array, Indices
from vmip._kernels.base import Kernel
from vmip._operators.base import Diagonal, Operator
from vmip._operators.rows import Rows

Singles = tuple[Indices, Indices, Array]


def opaque_parts(g: Kernel, K: Operator) -> list[Operator]:
    """Return the operators that are known only through products."""
    parts = K.opaque_parts()
    for X, _ in g.couplings() or ():
        parts = parts + X.opaque_parts()
    return parts


def singleton_polish(
    size: int, rows: Rows | None, singles: Singles | None
) -> SingletonPolish | None:
    """`singles` are rows of the identity whose variables are to come from f's prox."""
    return None if rows is None and singles is None else SingletonPolish(size, rows, singles)


def make_residuals(
    g: Kernel,
    K: Operator,
    f: Kernel,
    scaling: Scaling,
    singletons: SingletonPolish | None,
    unit: float | None = None,
) -> Residuals:
    opaque = g.couplings() is None or bool(opaque_parts(g, K))
    diagonal = g.quadratic and isinstance(g.hessian, Diagonal)
    return Residuals(g, K, f, scaling, singletons, opaque, diagonal, unit)
