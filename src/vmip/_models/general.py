"""`solve` and `Solver`: the general problem."""

from typing import Any, Literal

from numpy.typing import ArrayLike

from vmip._base.exclusive import Exclusive
from vmip._base.result import RESUMABLE, Callback, Result
from vmip._base.signatures import UNCHANGED, entry_point
from vmip._base.storage import Stored
from vmip._base.types import MatrixLike
from vmip._base.validate import as_vector
from vmip._solver.general import AsGiven, Start
from vmip._solver.live import LiveProblem
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip._solver.problem import Problem
from vmip.functions import Function
from vmip.metrics import Metric

Auto = Literal["auto"]
WarmStart = Result | tuple[ArrayLike | None, ArrayLike | None, ArrayLike | None]


class Solver(Stored):
    """Minimize f(x) + g(y) subject to Ax + By = b, many times over.

    Set-up, factorizations and learned penalties are kept, and each solve starts from the last
    answer. The parameters are those of `solve`. Matrices are not copied: do not change them in
    place.

    Examples
    --------
    >>> import vmip
    >>> from vmip.functions import NonNegative, SquaredL2
    >>> solver = vmip.Solver(NonNegative(), SquaredL2(), b=[2.0, -1.0])
    >>> solver.solve().x.round(4)
    array([2., 0.])
    >>> solver
    Solver of 2 equations
      f: NonNegative(lower=0, upper=inf), of 2 entries
      g: SquaredL2(weight=1), of 2 entries
      tol: 1e-06, with a warm start
    >>> solver.update(b=[-1.0, 3.0])
    >>> solver.solve().x.round(4)
    array([0., 3.])
    """

    @entry_point
    def __init__(
        self,
        f: Function,
        g: Function,
        A: MatrixLike | None = None,
        B: MatrixLike | None = None,
        b: ArrayLike | None = None,
        *,
        metric: Metric | Auto = "auto",
        beta: float | Auto = "auto",
        S: MatrixLike | None = None,
        dual_step: float = 1.0,
        half_step: float | Auto = "auto",
        tol: float = 1e-6,
        max_iter: int = 100_000,
        time_limit: float | None = None,
        warm_start: WarmStart | None = None,
        callback: Callback | None = None,
        verbose: bool = False,
        history: bool = False,
        finish: bool = True,
        plain: bool = False,
    ) -> None:
        options = Options.among(locals())
        self._set_up(Monitor(options), Problem.checked(f, g, A, B, b), warm_start)

    def _set_up(self, monitor: Monitor, problem: Problem, warm_start: WarmStart | None) -> None:
        self._monitor, self._sizes = monitor, problem.sizes
        self._start = None if warm_start is None else self._checked_guess(warm_start)
        self._live, self._exclusive = LiveProblem(problem, monitor.options), Exclusive()

    @entry_point
    def solve(
        self,
        *,
        warm_start: WarmStart | bool | None = None,
        tol: float = UNCHANGED,
        max_iter: int = UNCHANGED,
        time_limit: float | None = UNCHANGED,
        callback: Callback | None = UNCHANGED,
        verbose: bool = UNCHANGED,
        history: bool = UNCHANGED,
    ) -> Result:
        """Solve the problem as it now stands.

        Parameters
        ----------
        warm_start : Result, (x, y, multiplier) or bool, optional
            Where to start: by default at the last answer (at zero with ``plain=True``),
            and at zero if False.
        tol, max_iter, time_limit, callback, verbose, history : optional
            For this solve only.

        Returns
        -------
        Result
        """
        with self._exclusive:
            monitor = self._monitor.again(tol, max_iter, time_limit, callback, verbose, history)
            return self._solve(warm_start, monitor, again=True)

    def _solve(
        self, warm_start: WarmStart | bool | None, monitor: Monitor, *, again: bool
    ) -> Result:
        """`again` says that another solve may follow."""
        start, general = self._start, self._live.general
        if warm_start is not None and warm_start is not True:
            start = None if warm_start is False else self._checked_guess(warm_start)
        if monitor.verbose:
            sizes = "x has {x} entries, y {y} and b {multiplier}".format(**self._sizes)
            monitor.announce(f"{sizes}; metric {general.metric_name()}")
        result, error = general.solve(start, monitor)
        if again and not self._live.options.plain and result.status in RESUMABLE:
            point = result.x.copy(), result.y.copy(), result.multiplier.copy()
            self._start = Start(*point, result.beta)
            result.work["factorizations"] += general.prepare()
        monitor.conclude(result.status, result.iterations, error, result.objective)
        return result

    @entry_point
    def update(
        self,
        *,
        b: ArrayLike | None = None,
        d: ArrayLike | None = None,
        q: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        add_rows: tuple[MatrixLike, ArrayLike] | None = None,
        remove_rows: int | ArrayLike | None = None,
        f: Function | None = None,
        g: Function | None = None,
        A: MatrixLike | None = None,
        B: MatrixLike | None = None,
    ) -> None:
        """Change the problem, and keep the last answer as the next start.

        If anything is refused, nothing changes.

        Parameters
        ----------
        b : array_like, optional
        d, q, weight : array_like, optional
            The data of a loss, the linear term of a `Quadratic`, or the weight of a penalty, in
            whichever of f and g has one. Like `b`, they keep the factorization.
        add_rows : (X, d), optional
            One or more rows to append to a `LeastSquares` term.
        remove_rows : int or list of int, optional
            How many of its oldest rows to drop first, or the positions of any. A dense Cholesky
            factor follows by updates and downdates, for as long as those are accurate.
        f, g : Function, optional
            A new function keeps the factorization if it has the old one's Hessian.
        A, B : matrix, optional
            A new matrix is set up again.

        Examples
        --------
        >>> import vmip
        >>> from vmip.functions import L1, LeastSquares
        >>> solver = vmip.Solver(L1(1.0), LeastSquares([[1.0], [1.0]], [1.0, 2.0]))
        >>> solver.update(add_rows=([1.0], 6.0), remove_rows=1, weight=2.0)
        >>> solver.solve().x.round(4)
        array([3.])
        """
        vectors = _given(b=b, d=d, q=q, weight=weight)
        rows = None if add_rows is None and remove_rows is None else (add_rows, remove_rows)
        only_vectors = rows is None and f is None and g is None and A is None and B is None
        with self._exclusive:
            if only_vectors and self._live.overwrite(vectors):
                return
            start, parts = self._start, _given(f=f, g=g, A=A, B=B)
            if not self._live.update(parts, vectors, rows, start and start.beta) and start:
                self._start = start._replace(beta=None)

    def __repr__(self) -> str:
        problem, sizes = self._live.problem(), self._sizes
        return (
            f"Solver of {sizes['multiplier']} equations\n"
            f"  f: {problem.f!r}, of {sizes['x']} entries\n"
            f"  g: {problem.g!r}, of {sizes['y']} entries\n"
            f"  tol: {self._live.options.tol:g}, with a {'warm' if self._start else 'cold'} start"
        )

    def _checked_guess(self, guess: WarmStart) -> Start:
        parts = (guess.x, guess.y, guess.multiplier) if isinstance(guess, Result) else guess
        if not isinstance(parts, tuple | list) or len(parts) != 3:
            raise TypeError("warm_start must be a Result, or a tuple (x, y, multiplier)")
        x, y, multiplier = (
            0.0 if part is None else as_vector(part, f"warm_start's {name}", size)
            for part, (name, size) in zip(parts, self._sizes.items(), strict=True)
        )
        return Start(x, y, multiplier, guess.beta if isinstance(guess, Result) else None)

    def _state(self) -> dict[str, Any]:
        with self._exclusive:
            general = self._live.general
            return {
                "problem": dict(vars(self._live.problem())),
                **self._live.options.state(),
                "start": self._start and tuple(self._start),
                "first_beta": general.assembly.first_beta if isinstance(general, AsGiven) else None,
                "learned": general.learned(),
            }

    def _restore(self, state: dict[str, Any]) -> None:
        problem, options = Problem(**state["problem"]), Options.restored(state)
        self._live, self._sizes = LiveProblem(problem, options, state["first_beta"]), problem.sizes
        self._live.general.recall(state.get("learned"))  # format 1 has none
        self._monitor, self._exclusive = Monitor(options), Exclusive()
        self._start = state["start"] and Start(*state["start"])


def _given(**arguments: Any) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value is not None}


@entry_point
def solve(
    f: Function,
    g: Function,
    A: MatrixLike | None = None,
    B: MatrixLike | None = None,
    b: ArrayLike | None = None,
    *,
    metric: Metric | Auto = "auto",
    beta: float | Auto = "auto",
    S: MatrixLike | None = None,
    dual_step: float = 1.0,
    half_step: float | Auto = "auto",
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    warm_start: WarmStart | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    history: bool = False,
    finish: bool = True,
    plain: bool = False,
) -> Result:
    """Minimize f(x) + g(y) subject to Ax + By = b.

    Parameters
    ----------
    f, g : Function
        From `vmip.functions`, in either order. A `metric` that you name acts on g.
    A, B : array, sparse matrix, LinearOperator or float, optional
        A number stands for that multiple of the identity. By default A = I and B = −I.
    b : array_like, optional
        By default zero.
    metric : "auto" or Metric
        The y-step's proximal term, from `vmip.metrics`.
    beta : "auto" or float
        The penalty β. "auto" learns one for each row, and a number stays fixed for all.
    S : float, array_like or matrix, optional
        The x-step's proximal term. By default it is 0 where that step has a closed form, and
        rI − βAᵀA otherwise.
    dual_step : float
        α, in (0, (1 + √5)/2) for `Exact` and a semidefinite `Fixed`; otherwise 1.
    half_step : "auto" or float
        The Peaceman-Rachford step r: λ also moves by −rβ(Ax + By − b) between the x- and
        y-steps. It lies in [0, min(1, 1 + α − α²)). "auto" is 0.6 for steps that solve
        with a factorization or take a prox exactly, and else 0.
    tol : float
        The bound on each entry of the KKT residuals, relative to its own size.
    max_iter : int
    time_limit : float, optional
        In seconds.
    warm_start : Result or (x, y, multiplier), optional
        None in the tuple stands for zero.
    callback : callable, optional
        Gets a `Progress` after each iteration, and stops the solve by returning True.
    verbose : bool
        Print the progress toward `tol`.
    history : bool
        Record each iteration in ``result.history``.
    finish : bool
        With automatic `metric` and `beta`, and f and g that are quadratic or polyhedral: polish
        the answer on its active set, and let a barrier method take over if ADMM is slow.
    plain : bool
        Run the iteration to the letter: no adaptation, relaxation, line search or finish.

    Returns
    -------
    Result

    Examples
    --------
    A lasso, ½ ‖Xy − d‖² + 2 ‖x‖₁ subject to x = y:

    >>> import vmip
    >>> from vmip.functions import L1, LeastSquares
    >>> result = vmip.solve(L1(2.0), LeastSquares([[1.0, 1.0], [1.0, -1.0]], [3.5, 2.5]))
    >>> result.status, result.x.round(4)
    ('solved', array([2., 0.]))
    """
    monitor = Monitor(Options.among(locals()))  # its clock counts the set-up too
    solver = Solver.__new__(Solver)
    solver._set_up(monitor, Problem.checked(f, g, A, B, b), warm_start)
    return solver._solve(None, monitor, again=False)
