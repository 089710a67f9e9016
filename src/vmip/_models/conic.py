"""Cone programs: min ½ xᵀPx + qᵀx subject to u − Ax in a product of cones."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from vmip._base.result import CERTIFIED, RESUMABLE, Progress, Status
from vmip._base.types import Array, Indices, Matrix
from vmip._base.validate import as_matrix, as_vector
from vmip._kernels.base import Kernel
from vmip._kernels.calculus import Blocks
from vmip._kernels.separable import BoxSet
from vmip._kernels.smooth import QuadraticForm
from vmip._models.qp import QPResult
from vmip._operators import as_operator
from vmip._operators.base import Diagonal, Operator
from vmip._operators.definite import as_convex
from vmip._solver.general import Standard, Start
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip._solver.problem import CompiledProblem
from vmip.functions._exponential_cone import ExponentialCones
from vmip.functions._power_cone import PowerCones
from vmip.functions._second_order_cone import SecondOrderCones
from vmip.functions._semidefinite import SemidefiniteCones

ROTATION_COST = 100  # the entries of A whose products take as long as a rotated cone's projection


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

    def kernel(self, rotated: Sequence[int] | Indices = ()) -> Kernel:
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


def _rotation(cones: ConeSizes, A: Matrix) -> tuple[ConeSizes, Indices, Matrix | None]:
    """Write cones ‖(x − y, z)‖ ≤ x + y as ‖z‖² ≤ 2x · 2y, where x and y have their own penalties.

    That is how CVXPY states a square, a power or a mean. Where x and y differ much in size, the
    smaller is lost in both of the first form's rows. The second form's projection is slower, so of
    many cones only those are rotated whose rows become sparser. Return the cones that are left, the
    sizes of the rotated ones, and any matrix that takes the old rows to the new.
    """
    sizes, rows = np.array(cones.second_order, int), np.arange(A.shape[0])
    start, chosen = cones.zero + cones.non_negative, sizes > 2
    firsts = start + np.cumsum(sizes) - sizes
    if A.nnz < ROTATION_COST * len(sizes):
        by_rows = A.tocsr()
        top, second = by_rows[firsts], by_rows[firsts + chosen]
        pairs = (top, second), (top + second, top - second)
        before, after = (np.diff(one.indptr + other.indptr) for one, other in pairs)
        chosen &= after < before
    if not chosen.any():
        return cones, sizes[:0], None
    moved, heads, signs = np.zeros(len(rows), bool), firsts[chosen], np.ones(len(rows))
    moved[start : start + sizes.sum()], signs[heads + 1] = np.repeat(chosen, sizes), -1
    places = np.argsort(np.argsort(moved, kind="stable"))[np.r_[rows, heads, heads + 1]]
    entries = np.r_[signs, np.ones(2 * len(heads))], (places, np.r_[rows, heads + 1, heads])
    return (
        cones._replace(second_order=sizes[~chosen].tolist()),
        sizes[chosen],
        sparse.csc_array(entries),
    )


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
        hessian: Operator = Diagonal(0.0, len(q))
        if P.nnz:
            hessian = as_operator(as_convex(P, "P"), "P", symmetric=True)
        cones, rotated, self._change = _rotation(self._cones, A)
        g, B = QuadraticForm(hessian, q, 1.0), as_operator(as_matrix(self._new(A), "A"), "A")
        f = cones.kernel(rotated)
        problem = CompiledProblem(f, g, Diagonal(1.0, len(u)), B, self._new(u))
        self._general, self._g, self._matrices = Standard(problem, self._options), g, (P, A)

    def _new(self, rows: Matrix) -> Matrix:
        return rows if self._change is None else self._change @ rows

    def _old(self, multiplier: Any) -> Array:
        return multiplier if self._change is None else self._change.T @ multiplier

    def update(self, q: Array, u: Array, P: Matrix = None, A: Matrix = None) -> None:
        q, u = as_vector(q, "q"), as_vector(u, "u")
        if P is None and A is None:
            self._g.set_vector(q)
            self._general.set_offset(self._new(u))
            return
        learned, (old_P, old_A) = self._general.learned(), self._matrices
        probe = np.arange(len(u))
        before = self._new(probe)
        self._set_up(old_P if P is None else P, q, old_A if A is None else A, u)
        if not np.array_equal(
            before, self._new(probe)
        ):  # other cones are rotated, so the rows have moved
            self._start = None
        elif learned:
            self._general.recall(learned | {"units": None})

    def __reduce__(self) -> tuple[Any, ...]:
        """It is only ever a cache in a CVXPY problem, which pickles without it."""
        return type(None), ()

    def solve(self, **options: Any) -> QPResult:
        """The multipliers y lie in the dual cone, and Px + q + Aᵀy = 0."""
        monitor = Monitor(self._options.updated(options))
        monitor.announce(f"{self._g.size} variables, and {self._cones}")
        found, error = self._general.solve(self._start, monitor.translated(self._translate))
        monitor.conclude(found.status, found.iterations, error, found.objective)
        x, y, objective = found.y.copy(), -self._old(found.multiplier), found.objective
        resumable = found.status in RESUMABLE
        self._start = Start(found.x, found.y, found.multiplier) if resumable else None
        if found.status in CERTIFIED:
            x[:] = y[:] = np.nan
            objective = np.inf if found.status is Status.INFEASIBLE else -np.inf
        numbers = found.iterations, found.primal_residual, found.dual_residual, found.gap
        certificate = self._general.certificate()
        if found.status is Status.INFEASIBLE:
            certificate = self._old(certificate)
        return QPResult(
            found.status, objective, x, y, certificate, *numbers, found.work, found.history
        )

    def _translate(self, now: Progress) -> Progress:
        return replace(now, x=now.y, y=None, multiplier=-self._old(now.multiplier))
