"""vmip as a solver for CVXPY. Needs the extra "cvxpy"."""

from vmip._base.extras import require_extra as _require_extra

_require_extra("cvxpy", "cvxpy")

import time
from typing import Any

import numpy as np
from cvxpy import constraints, settings
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from scipy import sparse

from vmip._base.result import Status
from vmip._base.signatures import unknown_option
from vmip._models.conic import ConeProgram, ConeSizes
from vmip._models.qp import QP, QPResult
from vmip._solver.options import PER_SOLVE, Options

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
_CONES = ("Zero", "NonNeg", "SOC", "SvecPSD", "ExpCone", "PowCone3D")


class VMIP(ConicSolver):
    """Solve with ``problem.solve(solver=VMIP(), **options)``.

    Linear and quadratic programs go to `vmip.QP`. Those with second-order, exponential, power or
    semidefinite cones go to ADMM alone. Semidefinite cones need CVXPY 1.9 or later.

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

    SUPPORTED_CONSTRAINTS = tuple(vars(constraints)[k] for k in _CONES if k in vars(constraints))
    EXP_CONE_ORDER = (0, 1, 2)
    if hasattr(constraints, "SvecPSD"):
        from cvxpy.utilities.psd_utils import TriangleKind as _TriangleKind

        PSD_TRIANGLE_KIND, PSD_SQRT2_SCALING = _TriangleKind.LOWER, True

    # CVXPY drops its compiled problem unless the next solver object equals the last.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        return "VMIP"

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def supports_quad_obj(self) -> bool:
        return True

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
        if unknown := options.keys() - (known := {*_SET_UP_OPTIONS, *PER_SOLVE}):
            raise unknown_option("VMIP", min(unknown), known)
        method = {name: options.pop(name) for name in _SET_UP_OPTIONS if name in options}
        dims, q, b = data[self.DIMS], data[settings.C], data[settings.B]
        cones = ConeSizes(dims.zero, dims.nonneg, dims.soc, dims.psd, dims.exp, dims.p3d)
        P = data.get(settings.P, sparse.csc_array((len(q), len(q))))
        new = {"P": sparse.csc_array(P), "q": q, "A": sparse.csc_array(data[settings.A]), "u": b}
        if cones.are_polyhedral():
            new["l"] = np.where(np.arange(len(b)) < dims.zero, b, -np.inf)
        program, old, old_method = cache.get(self.name(), (None, None, None))
        try:
            if warm_start and program is not None and method == old_method:
                same = [name for name in "PA" if (new[name] != old[name]).nnz == 0]
                program.update(**{name: value for name, value in new.items() if name not in same})
            elif cones.are_polyhedral():
                program = QP(**new, **method)
            else:
                program = ConeProgram(cones, Options.among(method), **new)
        except ValueError as error:
            raise SolverError(str(error)) from error
        cache[self.name()] = program, new, method
        return program.solve(verbose=bool(verbose), **options), time.perf_counter() - started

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
            return Solution(status, value, {inverse_data[self.VAR_ID]: result.x}, duals, stats)
        failure = failure_solution(status, stats)
        if result.status == Status.INFEASIBLE:
            failure.dual_vars = self._duals(result.certificate, inverse_data)
        return failure

    def _duals(self, y: Any, inverse_data: Any) -> dict[int, Any]:
        rows = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        return utilities.get_dual_values(y, utilities.extract_dual_value, rows)
