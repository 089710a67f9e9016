"""The method of Gu and Yamashita."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from vmip._admm.steps.base import Step
from vmip._admm.steps.bfgs import BFGSStep
from vmip._base.memory import require_memory
from vmip._base.types import Array, Matrix, MatrixLike
from vmip._base.validate import as_positive
from vmip._linalg.structure import add, densified, gram
from vmip._operators.definite import is_positive_definite, is_semidefinite
from vmip.metrics._base import LEAST_TAU, Block, Metric, as_tau
from vmip.metrics._fixed import SLACK, as_term, term_matrix
from vmip.metrics._scalar import require_scalar_bound, scalar_bound

DELTA_SHARE = 1e-10


class BFGS(Metric):
    """T_k = B_k − M, where damped BFGS learns B_k. It takes O(n²) memory and time a step.

    With s = y_{k+1} − y_k and l = (M + δI)s,

        B_{k+1} = B_k + c_k (llᵀ/lᵀs − B_k ssᵀB_k / sᵀB_k s).

    For a logistic, Huber or Poisson loss of an explicit matrix, with automatic β and no `delta`,
    `damping` or `initial`, B starts from the factored Hessian instead, at each change of penalty.
    That is what ``metric="auto"`` takes for them.

    Parameters
    ----------
    tau : float
        τ in (3/4, 1]. B_k ⪰ τ(M + δI) throughout; at 1, T_k is semidefinite.
    delta : float, optional
        δ > 0. By default it is 1e-10 of the mean eigenvalue of M.
    damping : callable, optional
        ``damping(k)`` returns c_k in [0, 1], for k from 0, with a finite sum.
        By default c_k = min(1, (K / (k + 1))²), with K = max(200, 2n).
    initial : float, array_like or matrix, optional
        B_0 ⪰ τ(M + δI), as a multiple of the identity, a diagonal or a matrix. By default it is
        τλ_max(M + δI) · I. If it is given, β stays as it starts.

    Examples
    --------
    >>> import vmip
    >>> from vmip.functions import L1, LeastSquares
    >>> g = LeastSquares([[1.0, 1.0], [1.0, -1.0]], [3.5, 2.5])
    >>> vmip.solve(L1(2.0), g, metric=vmip.metrics.BFGS(tau=0.8)).x.round(4)
    array([2., 0.])
    """

    def __init__(
        self,
        tau: float = 0.8,
        delta: float | None = None,
        damping: Callable[[int], float] | None = None,
        initial: MatrixLike | None = None,
    ) -> None:
        self.tau = as_tau(tau)
        self.delta = None if delta is None else as_positive(delta, "delta")
        if not (damping is None or callable(damping)):
            raise TypeError("damping must be a function of k, such as lambda k: 0.99**k")
        self.damping = damping
        self.initial = None if initial is None else as_term(initial, "initial")

    def _fixes_beta(self) -> bool:
        return self.initial is not None

    def _is_default(self) -> bool:
        return self.delta is None and self.damping is None and self.initial is None

    def _delta(self, block: Block) -> float:
        return self.delta or DELTA_SHARE * block.mean_curvature()

    def _step(self, block: Block) -> Step:
        block.require_smooth(self)
        require_memory(block.size**2, f"BFGS on {block.size} variables")
        delta = self._delta(block)
        root = None if self.initial is None else self._root(self.initial, block, delta)
        bound = scalar_bound(block, self.tau, delta)
        return BFGSStep(
            block.function, block.operator, bound, self.tau, delta, self.damping, root, block.plain
        )

    def _root(self, initial: Matrix, block: Block, delta: float) -> Array:
        if initial.ndim == 0:
            require_scalar_bound(block, self.tau, delta, float(initial), "initial")
            return np.asarray(np.sqrt(initial))
        first = densified(term_matrix(initial, block.size, "initial"))
        M = add(block.hessian.matrix(), gram(block.operator.matrix(), block.beta))
        tau = max(self.tau, LEAST_TAU)
        excess = add(first - tau * delta * np.eye(block.size), -tau * M)
        if not (
            is_positive_definite(first) and is_semidefinite(excess, 10 * SLACK, first.diagonal())
        ):
            raise ValueError(f"initial must satisfy B_0 ⪰ τ(M + δI), for β = {block.beta:g}")
        return linalg.cholesky(first, lower=True)
