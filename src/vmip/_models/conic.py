"""Cone programs: min ½ xᵀPx + qᵀx subject to u − Ax in a product of cones."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from vmip._base.result import CERTIFIED, RESUMABLE, Callback, Progress, Status
from vmip._base.signatures import entry_point
from vmip._base.types import Array, Matrix
from vmip._base.validate import as_matrix, as_vector
from vmip._kernels.base import Kernel
from vmip._kernels.calculus import Blocks
from vmip._kernels.separable import BoxSet
from vmip._kernels.smooth import QuadraticForm
from vmip._models.qp import QPResult
from vmip._operators import as_operator
from vmip._operators.base import Diagonal
from vmip._operators.definite import as_convex
from vmip._solver.general import Standard, Start
from vmip._solver.monitor import Monitor
from vmip._solver.options import DEFAULTS, Options
from vmip._solver.problem import CompiledProblem
from vmip.functions._exponential_cone import ExponentialCones
from vmip.functions._power_cone import PowerCones
from vmip.functions._second_order_cone import SecondOrderCones
from vmip.functions._semidefinite import SemidefiniteCones


class ConeSizes(NamedTuple):
    """The cones, in the order of their rows. A semidefinite one is packed."""

    zero: int = 0
    non_negative: int = 0
    second_order: Sequence[int] = ()
    semidefinite: Sequence[int] = ()  # orders
    exponential: int = 0
    power: Sequence[float] = ()  # exponents

    def are_polyhedral(self) -> bool:
        return not (self.second_order or self.semidefinite or self.exponential or self.power)

    def kernel(self, rotated: Sequence[int] = ()) -> Kernel:
        """Rotated second-order cones of these sizes follow the rest."""
        exponents, sizes = [*self.power] + [0.5] * len(rotated), [3] * len(self.power) + [*rotated]
        upper = np.repeat([0.0, np.inf], [self.zero, self.non_negative])
        parts = [
            len(upper) and BoxSet(len(upper), 0.0, upper),
            len(self.second_order) and SecondOrderCones(self.second_order),
            len(self.semidefinite) and SemidefiniteCones(self.semidefinite, True),
            self.exponential and ExponentialCones(self.exponential),
            len(sizes) and PowerCones(exponents, sizes),
        ]
        return Blocks([part for part in parts if isinstance(part, Kernel)])


def _rotated(cones: ConeSizes, A: Matrix) -> tuple[Kernel, Matrix]:
    """Find the cones ‖(x − y, z)‖ ≤ x + y, and write each as ‖z‖² ≤ 2x · 2y.

    That is how CVXPY states a square, a power or a mean. Where x and y differ much in size, the
    smaller is lost in both rows, and no penalty on those rows finds it again. Return the cones'
    indicator, and the matrix that takes the old rows to the new.
    """
    sizes, rows = np.array(cones.second_order, int), np.arange(A.shape[0])
    start = cones.zero + cones.non_negative
    firsts = start + np.cumsum(sizes) - sizes
    top, second = A[firsts], A[firsts + (sizes > 2)]
    before, after = (
        np.diff(one.indptr) + np.diff(other.indptr)
        for one, other in ((top, second), (top + second, top - second))
    )
    chosen = (after < before) & (sizes > 2)
    moved = np.zeros(len(rows), bool)
    moved[start : start + sizes.sum()] = np.repeat(chosen, sizes)
    heads = firsts[chosen]
    entries = np.r_[np.where(np.isin(rows, heads + 1), -1.0, 1.0), np.ones(2 * len(heads))]
    places = np.r_[rows, heads, heads + 1], np.r_[rows, heads + 1, heads]
    change = sparse.csr_array((entries, places))[np.argsort(moved, kind="stable")]
    return cones._replace(second_order=sizes[~chosen]).kernel(sizes[chosen]), change


class ConeProgram:
    """f is the cones' indicator on the slack s, and the constraint is s + Ax = u.

    Each solve starts from the last answer. New vectors keep the set-up.
    """

    def __init__(
        self, cones: ConeSizes, options: Options, *, P: Matrix, q: Array, A: Matrix, u: Array
    ) -> None:
        self._cones, self._options = cones, options
        self._start: Start | None = None
        self._set_up(P, as_vector(q, "q"), A, as_vector(u, "u"))

    def _set_up(self, P: Matrix, q: Array, A: Matrix, u: Array) -> None:
        hessian = as_operator(as_convex(P, "P"), "P", symmetric=True)
        f, self._change = _rotated(self._cones, sparse.csr_array(A))
        g, B = QuadraticForm(hessian, q, 1.0), as_operator(as_matrix(self._change @ A, "A"), "A")
        problem = CompiledProblem(f, g, Diagonal(1.0, len(u)), B, self._change @ u)
        self._general, self._g, self._matrices = Standard(problem, self._options), g, (P, A)

    def update(self, q: Array, u: Array, P: Matrix = None, A: Matrix = None) -> None:
        q, u = as_vector(q, "q"), as_vector(u, "u")
        if P is None and A is None:
            self._g.set_vector(q)
            self._general.set_offset(self._change @ u)
            return
        learned, change, (old_P, old_A) = self._general.learned(), self._change, self._matrices
        self._set_up(old_P if P is None else P, q, old_A if A is None else A, u)
        if (change != self._change).nnz:  # other cones are rotated, so the rows have moved
            self._start = None
        elif learned:
            self._general.recall(learned | {"units": None})

    def __reduce__(self) -> tuple[Any, ...]:
        """It is only ever a cache in a CVXPY problem, which pickles without it."""
        return type(None), ()

    @entry_point
    def solve(
        self,
        *,
        tol: float = DEFAULTS.tol,
        max_iter: int = DEFAULTS.max_iter,
        time_limit: float | None = None,
        callback: Callback | None = None,
        verbose: bool = False,
        history: bool = False,
    ) -> QPResult:
        """The multipliers y lie in the dual cone, and Px + q + Aᵀy = 0."""
        monitor = Monitor(self._options.updated(locals()))
        monitor.announce(f"{self._g.size} variables, and {self._cones}")
        found, error = self._general.solve(self._start, monitor.translated(self._translate))
        monitor.conclude(found.status, found.iterations, error)
        x, y, objective = found.y.copy(), -self._change.T @ found.multiplier, found.objective
        resumable = found.status in RESUMABLE
        self._start = Start(found.x, found.y, found.multiplier) if resumable else None
        if found.status in CERTIFIED:
            x[:] = y[:] = np.nan
            objective = np.inf if found.status is Status.INFEASIBLE else -np.inf
        numbers = found.iterations, found.primal_residual, found.dual_residual, found.gap
        certificate = self._general.certificate()
        if found.status is Status.INFEASIBLE:
            certificate = self._change.T @ certificate
        return QPResult(
            found.status, objective, x, y, certificate, *numbers, found.work, found.history
        )

    def _translate(self, now: Progress) -> Progress:
        return replace(now, x=now.y, y=None, multiplier=-self._change.T @ now.multiplier)
