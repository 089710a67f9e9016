"""Quadratic programs."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vmip._base.exclusive import Exclusive
from vmip._base.result import SOLVED, Callback, Report, Status
from vmip._base.signals import OutOfTime
from vmip._base.signatures import UNCHANGED, entry_point
from vmip._base.storage import Stored, brief
from vmip._base.types import Array, MatrixLike
from vmip._base.validate import as_vector
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip._solver.quadratic import QuadraticProgram
from vmip.metrics import Metric


@dataclass(repr=False, eq=False)
class QPResult(Report):
    """The outcome of a quadratic program.

    Attributes
    ----------
    status : Status
    objective : float
        inf if the problem is infeasible, and −inf if it is unbounded.
    x, y : ndarray
        The solution, and multipliers with Px + q + Aᵀy = 0: positive at an upper bound, and
        negative at a lower one. Both are NaN if the problem is infeasible or unbounded.
    certificate : ndarray or None
        If infeasible, v with Aᵀv = 0 and uᵀmax(v, 0) + lᵀmin(v, 0) < 0. If unbounded, a ray d
        with Pd = 0 and qᵀd < 0, along which Ax meets no bound.
    iterations : int
        Of all the stages together.
    primal_residual, dual_residual : float
        The largest entry of each, relative to its own size. `tol` bounds them.
    gap : float
        The duality gap, in the objective's units.
    work : dict
        Counts of what each stage did.
    history : dict or None
    """

    status: Status
    objective: float
    x: Array
    y: Array
    certificate: Array | None
    iterations: int
    primal_residual: float
    dual_residual: float
    gap: float
    work: dict[str, int] = field(default_factory=dict)
    history: dict[str, Array] | None = None


Guess = QPResult | tuple[ArrayLike | None, ArrayLike | None]


class QP(Stored):
    """Minimize ½ xᵀPx + qᵀx subject to l ≤ Ax ≤ u, again and again as the data change.

    The parameters are those of `solve_qp`. Each solve starts from the last answer and its active
    rows. Matrices are not copied: to change one, use `update`.

    Examples
    --------
    >>> import numpy as np, vmip
    >>> qp = vmip.QP(np.eye(2), [-1.0, -3.0], np.eye(2), 0.0, 2.0)
    >>> qp.solve().x.round(4)
    array([1., 2.])
    >>> qp.update(q=[1.0, -0.5])
    >>> qp.solve().x.round(4)
    array([0. , 0.5])
    """

    @entry_point
    def __init__(
        self,
        P: MatrixLike | None,
        q: ArrayLike,
        A: MatrixLike | None = None,
        l: ArrayLike | None = None,
        u: ArrayLike | None = None,
        *,
        tol: float = 1e-6,
        max_iter: int = 100_000,
        time_limit: float | None = None,
        callback: Callback | None = None,
        verbose: bool = False,
        history: bool = False,
        finish: bool = True,
        metric: Metric | str = "auto",
    ) -> None:
        self._monitor = Monitor(Options.among(locals()))
        self._problem = QuadraticProgram(P, q, A, l, u, self._monitor.options)
        self._exclusive = Exclusive()

    def __repr__(self) -> str:
        problem = self._problem
        data = problem.data()
        l, u = data["l"], data["u"]
        equations = np.count_nonzero(l == u)
        inequalities = np.count_nonzero((l < u) & ((l > -np.inf) | (u < np.inf)))
        matrices = [
            f"{name}={brief(data[name])}" for name in "PA" if getattr(problem, name) is not None
        ]
        sizes = f"variables={problem.size}, equations={equations}, inequalities={inequalities}"
        return f"QP({', '.join([sizes, *matrices])})"

    @entry_point
    def update(
        self,
        *,
        P: MatrixLike | None = None,
        q: ArrayLike | None = None,
        A: MatrixLike | None = None,
        l: ArrayLike | None = None,
        u: ArrayLike | None = None,
    ) -> None:
        """Replace data by others of the same shape. If anything is refused, nothing changes.

        New vectors keep the set-up. A new matrix may have any pattern, and keeps the ordering if
        it has the old one.
        """
        with self._exclusive:
            self._problem.update(P, q, A, l, u)

    @entry_point
    def solve(
        self,
        *,
        warm_start: Guess | bool | None = None,
        tol: float = UNCHANGED,
        max_iter: int = UNCHANGED,
        time_limit: float | None = UNCHANGED,
        callback: Callback | None = UNCHANGED,
        verbose: bool = UNCHANGED,
        history: bool = UNCHANGED,
    ) -> QPResult:
        """Solve the problem as it now stands.

        Parameters
        ----------
        warm_start : QPResult, (x, y) or bool, optional
            Where to start: by default at the last answer, and afresh if False.
        tol, max_iter, time_limit, callback, verbose, history : optional
            For this solve only.

        Returns
        -------
        QPResult
        """
        with self._exclusive:
            monitor = self._monitor.again(tol, max_iter, time_limit, callback, verbose, history)
            return _solve(self._problem, warm_start, monitor)

    def _state(self) -> dict[str, Any]:
        with self._exclusive:
            state = {"data": self._problem.data(), **self._monitor.options.state()}
            program = self._problem.program
            warm = {"start": program.start, "misses": program.misses, "learned": program.learned()}
            return state | warm

    def _restore(self, state: dict[str, Any]) -> None:
        self._monitor = Monitor(Options.restored(state))
        self._problem = QuadraticProgram(**state["data"], options=self._monitor.options)
        self._problem.program.recall(state.get("learned"))  # format 1 has none
        self._problem.program.start_from(state["start"], state["misses"])
        self._exclusive = Exclusive()


def _solve(
    problem: QuadraticProgram, warm_start: Guess | bool | None, monitor: Monitor
) -> QPResult:
    if warm_start is not None and warm_start is not True:
        m, n = problem.rows, problem.size
        problem.program.start_from(None if warm_start is False else _as_guess(warm_start, m, n))
    if monitor.verbose:
        monitor.announce(f"{problem.size} variables and {problem.rows} rows")
    result = QPResult(*problem.solve(monitor))
    if monitor.active or result.status is not SOLVED:
        error = problem.program.residuals.best["error"]
        monitor.conclude(result.status, result.iterations, error, result.objective)
    return result


def _unstarted(problem: QuadraticProgram, monitor: Monitor) -> QPResult:
    monitor.conclude(Status.TIME_LIMIT, 0, np.inf)
    x, y, unknown = np.zeros(problem.size), np.zeros(problem.rows), (np.inf, np.inf, np.inf)
    return QPResult(Status.TIME_LIMIT, 0.0, x, y, None, 0, *unknown, {}, monitor.history())


def _as_guess(guess: Guess, m: int, n: int) -> tuple[Array, Array] | None:
    if isinstance(guess, QPResult):
        return None if guess.certificate is not None else _as_guess((guess.x, guess.y), m, n)
    if not isinstance(guess, tuple | list) or len(guess) != 2:
        raise TypeError("warm_start must be a QPResult, or a tuple (x, y)")
    x = np.zeros(n) if guess[0] is None else as_vector(guess[0], "warm_start's x", n)
    y = np.zeros(m) if guess[1] is None else as_vector(guess[1], "warm_start's y", m)
    return x, y if m else np.zeros(1)


@entry_point
def solve_qp(
    P: MatrixLike | None,
    q: ArrayLike,
    A: MatrixLike | None = None,
    l: ArrayLike | None = None,
    u: ArrayLike | None = None,
    *,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    warm_start: Guess | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    history: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> QPResult:
    """Minimize ½ xᵀPx + qᵀx subject to l ≤ Ax ≤ u.

    Parameters
    ----------
    P : array, sparse matrix, LinearOperator or None
        Positive semidefinite, and given whole or as either triangle. None makes a linear program.
    q : array_like
    A : array, sparse matrix or LinearOperator, optional
        Without it, l and u bound x itself.
    l, u : float or array_like, optional
        None, an infinity or a size of 1e19 and more stands for no bound.
    warm_start : QPResult or (x, y), optional
    tol, max_iter, time_limit, callback, verbose, history, finish, metric
        As for `solve`.

    Returns
    -------
    QPResult

    Examples
    --------
    >>> import numpy as np, vmip
    >>> result = vmip.solve_qp(np.eye(3), [1.0, -2.0, 3.0], l=0.0)
    >>> result.status, result.x.round(4)
    ('solved', array([0., 2., 0.]))
    """
    monitor = Monitor(Options.among(locals()))
    if time_limit is None:
        return _solve(QuadraticProgram(P, q, A, l, u, monitor.options), warm_start, monitor)
    try:
        with monitor.deadline.alarm():  # the test of convexity is a factorization too
            problem = QuadraticProgram(P, q, A, l, u, monitor.options)
    except OutOfTime:
        return _unstarted(QuadraticProgram(None, q, A, l, u, monitor.options), monitor)
    return _solve(problem, warm_start, monitor)
