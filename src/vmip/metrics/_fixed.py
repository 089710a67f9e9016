"""A proximal term that the user chooses."""

import numpy as np
from scipy import sparse

from vmip._admm.steps.base import Step
from vmip._admm.steps.gradient import FixedStep
from vmip._admm.steps.prox import ProxStep
from vmip._base.types import Array, Matrix, MatrixLike
from vmip._base.validate import as_entries, as_symmetric, is_operator
from vmip._kernels.algebra import with_prox
from vmip._kkt.plan import factored_system
from vmip._linalg.structure import add, gram
from vmip._operators import as_operator
from vmip._operators.definite import is_positive_definite, is_semidefinite
from vmip._operators.matrices import Sparse
from vmip.metrics._base import Block, Metric

SLACK = 1e-10


class Fixed(Metric):
    """A constant T: semi-proximal ADMM, or an indefinite term.

    The step is a solve with M + T for a quadratic g, or the prox of g if βBᵀB + T is diagonal.

    Parameters
    ----------
    T : float, array_like or matrix
        A multiple of the identity, a diagonal, or a symmetric matrix. If T ⪰ 0, the dual step α
        may lie in (0, (1 + √5)/2). Otherwise α = 1, β stays as it starts, and Condition 2.1
        asks for 3T + (3/2)Q + (3/4)βBᵀB ≻ 0.

    Examples
    --------
    >>> import vmip
    >>> from vmip.functions import L1, LeastSquares
    >>> g = LeastSquares([[1.0, 1.0], [1.0, -1.0]], [3.5, 2.5])
    >>> vmip.solve(L1(2.0), g, metric=vmip.metrics.Fixed(-0.5), beta=1.0).x.round(4)
    array([2., 0.])
    """

    def __init__(self, T: MatrixLike) -> None:
        self.T = as_term(T, "T")

    def _allows_dual_step(self) -> bool:
        return is_semidefinite_term(self.T)

    def _fixes_beta(self) -> bool:
        return not is_semidefinite_term(self.T)

    def _step(self, block: Block) -> Step:
        T = term_matrix(self.T, block.size, "T")
        if indefinite := self._fixes_beta():
            M = gram(block.operator.matrix(), 0.25 * block.beta)
            if block.function.quadratic:
                M = add(M, 0.5 * block.hessian.matrix())
            if not _exceeds(add(T, M), M):
                raise ValueError(
                    "T is too indefinite: Condition 2.1 needs 3T + (3/2)Q + (3/4)βBᵀB ≻ 0, "
                    f"with β = {block.beta:g}"
                )
        return proximal_step(block, T, "T", indefinite)


def as_term(value: MatrixLike, name: str) -> Matrix:
    """Return a number, a diagonal or a symmetric matrix."""
    if sparse.issparse(value) or is_operator(value) or np.ndim(value) == 2:
        matrix = as_symmetric(value, name)
        return as_operator(matrix, name, symmetric=True).matrix() if is_operator(matrix) else matrix
    return as_entries(value, name)


def is_semidefinite_term(term: Matrix) -> bool:
    return is_semidefinite(term, SLACK) if term.ndim == 2 else bool((term >= 0).all())


def term_matrix(term: Matrix, size: int, name: str) -> Matrix:
    if term.ndim and term.shape[0] != size:
        raise ValueError(f"{name} must be of order {size}, not {term.shape[0]}")
    return term if term.ndim == 2 else sparse.diags_array(np.full(size, term), format="csc")


def _exceeds(matrix: Matrix, scale: Matrix) -> bool:
    """Tell whether a matrix is positive definite by more than the rounding of `scale`."""
    return is_positive_definite(add(matrix, -sparse.diags_array(SLACK * scale.diagonal())))


def _positive_diagonal(matrix: Matrix) -> Array | None:
    """Return the diagonal, if all else in the matrix is rounding."""
    diagonal = np.array(matrix.diagonal())
    rest = abs(add(matrix, -sparse.diags_array(diagonal))).max()
    if not (diagonal.min() > 0 and rest <= SLACK * diagonal.min()):
        return None
    return (
        np.full_like(diagonal, diagonal.max())
        if np.ptp(diagonal) <= SLACK * diagonal.min()
        else diagonal
    )


def proximal_step(block: Block, term: Matrix, name: str, indefinite: bool = False) -> Step:
    """Return the step with a given proximal term, for either block."""
    if block.function.quadratic:
        P, K, definite = add(block.hessian.matrix(), term), block.operator, False
        if indefinite or block.plain:  # β is fixed, and M + T as a whole may need no ridge
            P, K = add(P, gram(K.matrix(), block.beta)), Sparse(sparse.csr_array((1, block.size)))
            definite = _exceeds(P, P)
        system = factored_system(as_operator(P, name), K, definite=definite)
        return FixedStep(block.function, block.operator, system)
    function, slope = with_prox(block.function), block.gram_diagonal
    curvature = _positive_diagonal(add(term, gram(block.operator.matrix(), block.beta)))
    if curvature is None or not function.accepts(curvature):
        h, M = block.names
        raise ValueError(
            f"{name} leaves a step with no closed form: it needs a quadratic {h}, or a positive "
            f"diagonal β{M}ᵀ{M} + {name} that the prox of {h} can take"
        )
    if slope is not None and function.accepts(slope):
        return ProxStep(function, block.operator, slope, base=curvature - block.beta * slope)
    # The term cancels βKᵀK off the diagonal, and goes on doing so if it grows with β.
    return ProxStep(function, block.operator, curvature / block.beta, base=0.0)
