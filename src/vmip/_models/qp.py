"""Quadratic programs: g is the quadratic, and f the box on Ax."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from vmip._base.exclusive import Exclusive
from vmip._base.result import CERTIFIED, Callback, Report, Status
from vmip._base.scan import extremes
from vmip._base.signatures import UNCHANGED, entry_point
from vmip._base.storage import Stored
from vmip._base.types import Array, Matrix, MatrixLike
from vmip._base.validate import as_bounds, as_matrix, as_vector
from vmip._kernels.plq import PLQ
from vmip._kernels.smooth import QuadraticForm
from vmip._operators import as_operator
from vmip._operators.base import Diagonal
from vmip._operators.definite import as_convex
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip._solver.parts import Requirements
from vmip._solver.program import Program
from vmip.metrics import Metric

NO_BOUND = 1e19  # as in the formats that write infinity as 1e20 or 1e30
RESIDUE = 1e-14  # of the largest bound, or of 1 if that is less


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
        q = as_vector(q, "q")
        if not q.size:
            raise ValueError("q must not be empty")
        if A is None:
            A = sparse.eye_array(0 if l is None and u is None else q.size, q.size, format="csr")
        A = _as_constraints(A, (None, q.size))
        l, u = _as_limits(l, u, A.shape[0])
        self._set_up({"P": _as_hessian(P, q.size), "q": q, "A": A, "l": l, "u": u})
        self._exclusive = Exclusive()

    def _set_up(self, data: dict[str, Any]) -> None:
        n, A, l, u = data["q"].size, data["A"], data["l"], data["u"]
        if A.shape[0] == 0:  # one idle row spares every part the empty case
            A, l, u = sparse.eye_array(1, n, format="csr"), -np.inf, np.inf
        P = Diagonal(0.0, n) if data["P"] is None else as_operator(data["P"], "P", symmetric=True)
        self._g, self._box = QuadraticForm(P, data["q"], 1.0), PLQ(A.shape[0], l, u)
        options, self._data = self._monitor.options, data
        self._program = Program(self._g, as_operator(A, "A"), self._box, options, Requirements())
        rows = self._program.parts.steps.rows
        self._empty = np.arange(0) if rows is None else np.flatnonzero(rows.counts == 0)
        if len(self._empty):
            self._set_bounds(data["l"], data["u"])

    def _set_bounds(self, l: Array, u: Array) -> None:
        """A row of zeros whose bound misses zero by mere rounding is taken to hold."""
        if len(self._empty):
            l, u = np.full(self._box.size, l), np.full(self._box.size, u)
            sizes = np.abs([l, u])
            residue = RESIDUE * min(sizes.max(initial=0.0, where=sizes < np.inf), 1.0)
            for bounds in (l, u):
                bounds[self._empty[np.abs(bounds[self._empty]) < residue]] = 0.0
        self._box.set_bounds(l, u)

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

        New vectors keep the set-up. A new matrix may have any pattern.
        """
        with self._exclusive:
            data, (m, n) = dict(self._data), self._data["A"].shape
            if q is not None:
                data["q"] = as_vector(q, "q", n)
            if l is not None or u is not None:
                data["l"], data["u"] = _as_limits(
                    data["l"] if l is None else l, data["u"] if u is None else u, m
                )
            if P is not None:
                data["P"] = _as_hessian(P, n)
            if A is not None:
                data["A"] = _as_constraints(A, (m, n))
            if P is not None or A is not None:
                start = self._program.start
                self._set_up(data)
                self._program.start_from(start)
                return
            if q is not None:
                self._g.set_vector(data["q"])
            if m and data["l"] is not self._data["l"]:
                self._set_bounds(data["l"], data["u"])
            self._data = data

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
            program, (m, n) = self._program, self._data["A"].shape
            if warm_start is not None and warm_start is not True:
                program.start_from(None if warm_start is False else _as_guess(warm_start, m, n))
            if monitor.verbose:
                monitor.announce(f"{n} variables and {m} rows")
            status = program.solve(monitor)
            result, error = self._result(status, monitor)
        monitor.conclude(status, result.iterations, error)
        return result

    def _result(self, status: Status, monitor: Monitor) -> tuple[QPResult, float]:
        program, residuals = self._program, self._program.residuals
        (x, y), best, objective = (
            residuals.best_point(),
            residuals.best,
            residuals.objective_at(True),
        )
        if status in CERTIFIED:
            x[:] = y[:] = np.nan
            objective = np.inf if status == Status.INFEASIBLE else -np.inf
        result = QPResult(
            status,
            objective,
            x,
            y if self._data["A"].shape[0] else y[:0],
            program.certificate,
            program.iterations,
            best["primal"],
            best["dual"],
            best["gap"],
            program.work,
            monitor.history(),
        )
        return result, best["error"]

    def _state(self) -> dict[str, Any]:
        with self._exclusive:
            state = {"data": self._data, **self._monitor.options.state()}
            program = self._program
            warm = {"start": program.start, "misses": program.misses, "learned": program.learned()}
            return state | warm

    def _restore(self, state: dict[str, Any]) -> None:
        self._monitor = Monitor(Options.restored(state))
        self._set_up(state["data"])
        self._program.recall(state.get("learned"))  # format 1 has none
        self._program.start_from(state["start"], state["misses"])
        self._exclusive = Exclusive()


def _as_hessian(P: MatrixLike | None, n: int) -> Matrix | None:
    P = None if P is None else as_convex(P, "P")
    if P is not None and P.shape[0] != n:
        raise ValueError(f"P must be {n} × {n}, since q has {n} entries, not of shape {P.shape}")
    return P


def _as_constraints(A: MatrixLike, shape: tuple[int | None, int]) -> Matrix:
    A = as_matrix(A, "A")
    if A.shape[1] != shape[1] or shape[0] not in (None, A.shape[0]):
        raise ValueError(f"A must have shape ({shape[0] or 'any'}, {shape[1]}), not {A.shape}")
    return A


def _as_limits(l: ArrayLike | None, u: ArrayLike | None, m: int) -> tuple[Array, Array]:
    lower, upper = as_bounds(l, u, ("l", "u"), m)
    if extremes(lower)[0] <= -NO_BOUND:
        lower[lower <= -NO_BOUND] = -np.inf
    if extremes(upper)[1] >= NO_BOUND:
        upper[upper >= NO_BOUND] = np.inf
    return lower, upper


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
    options = {name: value for name, value in locals().items() if name in Options._fields}
    return QP(P, q, A, l, u, **options).solve(warm_start=warm_start)
