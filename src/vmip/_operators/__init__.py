"""Linear maps, as the compiled loop sees them."""

import numpy as np

from vmip._base.types import Matrix
from vmip._base.validate import is_operator
from vmip._linalg.structure import diagonal_of
from vmip._operators.base import Diagonal, Operator
from vmip._operators.compiled import LowLevelOperator
from vmip._operators.matrices import Callback, Dense, Sparse
from vmip._operators.routines import as_routine
from vmip._operators.spectrum import inner, probe

ADJOINT_TOLERANCE = 1e-4  # passes an operator that computes in single precision


def as_operator(matrix: Matrix, name: str, *, symmetric: bool = False) -> Operator:
    """Wrap a matrix that has been validated."""
    if isinstance(matrix, Operator):
        return matrix
    dense = isinstance(matrix, np.ndarray)
    if not dense and is_operator(matrix):
        operator = _callback(matrix, name, symmetric)
        require_adjoint(operator, name, symmetric)
        return operator
    diagonal = diagonal_of(matrix)
    if diagonal is not None:
        return Diagonal(diagonal, len(diagonal))
    return Dense(matrix, symmetric) if dense else Sparse(matrix)


def _callback(source: Matrix, name: str, symmetric: bool) -> Operator:
    if isinstance(source, LowLevelOperator):
        forward, backward = source._routines
        return Callback(source.shape, forward, forward if symmetric else backward)
    if not (symmetric or hasattr(source, "rmatvec")):
        raise _no_adjoint(name)
    forward = as_routine(source.matvec, f"a product with {name}")
    backward = forward if symmetric else as_routine(source.rmatvec, f"a product with {name}ᵀ")
    return Callback(source.shape, forward, backward)


def _no_adjoint(name: str) -> TypeError:
    return TypeError(f"{name} has no adjoint; give the operator an rmatvec")


def require_adjoint(operator: Operator, name: str, symmetric: bool) -> None:
    """Test ⟨Ku, v⟩ = ⟨u, Kᵀv⟩ on one pair."""
    u = probe(operator.columns)
    forward = operator.matvec(u)
    # With v near Ku, both sides are large, and an error of scale or sign stands out.
    v = forward + np.abs(forward).max(initial=0.0) * probe(operator.rows, seed=1)
    try:
        backward = operator.rmatvec(v)
    except NotImplementedError:
        raise _no_adjoint(name) from None
    size = np.sqrt(inner(backward, backward)) + inner(forward, forward)
    if not abs(inner(forward, v) - inner(u, backward)) <= ADJOINT_TOLERANCE * size:
        raise ValueError(
            f"{name} is not symmetric"
            if symmetric
            else f"the adjoint of {name} is wrong: rmatvec must be the transpose of matvec"
        )
