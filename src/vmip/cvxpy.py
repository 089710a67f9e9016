"""vmip as a solver for CVXPY's quadratic and linear programs. Needs the extra "cvxpy"."""

from vmip._base.extras import require_extra as _require_extra

_require_extra("cvxpy", "cvxpy")

import time
from typing import Any

import numpy as np
from cvxpy import settings
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from scipy import sparse

from vmip._base.result import Status
from vmip._models.qp import QP, QPResult

__all__ = ["VMIP"]

_STATUSES = {
    Status.SOLVED: settings.OPTIMAL,
    Status.MAX_ITER: settings.USER_LIMIT,
    Status.TIME_LIMIT: settings.USER_LIMIT,
    Status.STOPPED: settings.USER_LIMIT,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.NUMERICAL_ERROR: settings.SOLVER_ERROR,
}
_SET_UP_OPTIONS = ("finish", "metric")


class VMIP(QpSolver):
    """Solve with ``problem.solve(solver=VMIP(), **options)``.

    The options are those of `vmip.solve_qp`. When only `Parameter` values change, the next solve
    keeps the set-up and starts from the last answer. ``solver_stats.extra_stats`` is the
    `vmip.QPResult`.

    Examples
    --------
    >>> import cvxpy as cp
    >>> from vmip.cvxpy import VMIP
    >>> x = cp.Variable(2, nonneg=True)
    >>> _ = cp.Problem(cp.Minimize(cp.sum_squares(x - [2, -1]))).solve(solver=VMIP())
    >>> x.value.round(4)
    array([2., 0.])
    """

    # CVXPY drops its compiled problem unless the next solver object equals the last.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        return "VMIP"

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def cite(self, data: Any) -> str:
        return (
            "@misc{gu_yamashita, author = {Yan Gu and Nobuo Yamashita}, title = {Alternating "
            "Direction Method of Multipliers with Variable Metric Indefinite Proximal Terms for "
            "Convex Optimization}}"
        )

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> tuple[QPResult, float]:
        started, cache = time.perf_counter(), {} if solver_cache is None else solver_cache
        options = {name: value for name, value in solver_opts.items() if name != "use_quad_obj"}
        method = {name: options.pop(name) for name in _SET_UP_OPTIONS if name in options}
        new = {
            "P": data[settings.P],
            "q": data[settings.Q],
            "A": sparse.vstack([data[settings.A], data[settings.F]], format="csc"),
            "l": np.concatenate([data[settings.B], np.full(len(data[settings.G]), -np.inf)]),
            "u": np.concatenate([data[settings.B], data[settings.G]]),
        }
        qp, old, old_method = cache.get(self.name(), (None, None, None))
        try:
            if warm_start and qp is not None and method == old_method:
                same = [name for name in "PA" if (new[name] != old[name]).nnz == 0]
                qp.update(**{name: value for name, value in new.items() if name not in same})
            else:
                qp = QP(**new, **method)
        except ValueError as error:
            raise SolverError(str(error)) from error
        cache[self.name()] = qp, new, method
        return qp.solve(verbose=bool(verbose), **options), time.perf_counter() - started

    def invert(self, solution: tuple[QPResult, float], inverse_data: Any) -> Solution:
        result, seconds = solution
        status = _STATUSES[result.status]
        stats = {
            settings.SOLVE_TIME: seconds,
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result,
        }
        if status in settings.SOLUTION_PRESENT:
            value = result.objective + inverse_data[settings.OFFSET]
            duals = self._duals(result.y, inverse_data)
            return Solution(status, value, {self.VAR_ID: result.x}, duals, stats)
        failure = failure_solution(status, stats)
        if result.status == Status.INFEASIBLE:
            failure.dual_vars = self._duals(result.certificate, inverse_data)
        return failure

    def _duals(self, y: Any, inverse_data: Any) -> dict[int, Any]:
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        return utilities.get_dual_values(y, utilities.extract_dual_value, constraints)
