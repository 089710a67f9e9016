"""`solve` and `Solver`: the general problem."""

import time
from typing import Any, Literal

from numpy.typing import ArrayLike

from vmip._assembly import Assembly, Method
from vmip._exclusive import Exclusive
from vmip._problem import Problem
from vmip._programs.general import run_with_finish
from vmip._progress import Callback, Monitor, monitor_options
from vmip._result import RESUMABLE, Result
from vmip._storage import Stored
from vmip._types import Array, MatrixLike
from vmip._validate import as_vector
from vmip.functions import Function
from vmip.metrics import Metric

Auto = Literal["auto"]
WarmStart = Result | tuple[ArrayLike | None, ArrayLike | None, ArrayLike | None]
#: x, y, λ and β.
Start = tuple[Array | float, Array | float, Array | float, float]


class Solver(Stored):
    """Minimize f(x) + g(y) subject to Ax + By = b, many times over.

    Set-up and factorizations are kept, and each solve starts from the last one's answer.
    The parameters are those of `solve`. Matrices are not copied: do not change them in place.

    Examples
    --------
    >>> import vmip
    >>> from vmip.functions import NonNegative, SquaredL2
    >>> solver = vmip.Solver(NonNegative(), SquaredL2(), b=[2.0, -1.0])
    >>> solver.solve().x.round(4)
    array([2., 0.])
    >>> solver.update(b=[-1.0, 3.0])
    >>> solver.solve().x.round(4)
    array([0., 3.])
    """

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
        self._options = monitor_options(tol, max_iter, time_limit, callback, verbose, history)
        self._method = Method.checked(metric, beta, S, dual_step, half_step, finish, plain)
        self._problem = Problem.checked(f, g, A, B, b)
        guess = None if warm_start is None else self._checked_guess(warm_start)
        self._assembly = Assembly(self._problem, self._method)
        self._start = self._start_from(guess)
        self._exclusive = Exclusive()

    def solve(self, *, warm_start: WarmStart | bool | None = None, **options: Any) -> Result:
        """Solve the problem as it now stands.

        Parameters
        ----------
        warm_start : Result, (x, y, multiplier) or bool, optional
            Where to start: by default at the last answer (at zero with ``plain=True``),
            and at zero if False.
        **options
            `tol`, `max_iter`, `time_limit`, `callback`, `verbose` or `history`, for this solve.

        Returns
        -------
        Result
        """
        monitor = Monitor(**self._options | options)
        with self._exclusive:
            start = self._start
            if warm_start is not None and warm_start is not True:
                guess = None if warm_start is False else self._checked_guess(warm_start)
                start = self._start_from(guess)
            result = self._run(start, monitor)
        error = max(result.primal_residual, result.dual_residual)
        monitor.conclude(result.status, result.iterations, error)
        return result

    def update(
        self,
        *,
        f: Function | None = None,
        g: Function | None = None,
        A: MatrixLike | None = None,
        B: MatrixLike | None = None,
        b: ArrayLike | None = None,
    ) -> None:
        """Replace parts of the problem, and keep the last answer as the next start.

        A new `b` keeps the factorizations. If anything is refused, nothing changes.
        """
        with self._exclusive:
            old, parts = self._problem, {"f": f, "g": g, "A": A, "B": B, "b": b}
            new = old.replaced(**{name: part for name, part in parts.items() if part is not None})
            if new.sizes != old.sizes:
                raise ValueError(f"an update must keep the sizes {old.sizes}; make a new Solver")
            if f is None and g is None and A is None and B is None:
                self._assembly.set_offset(new.b)
            else:
                self._assembly = Assembly(new, self._method)
                self._start = (*self._start[:3], self._assembly.first_beta)
            self._problem = new

    def _checked_guess(self, guess: WarmStart) -> tuple[Any, ...]:
        parts = (guess.x, guess.y, guess.multiplier) if isinstance(guess, Result) else guess
        if not isinstance(parts, tuple | list) or len(parts) != 3:
            raise TypeError("warm_start must be a Result, or a tuple (x, y, multiplier)")
        vectors = (
            0.0 if part is None else as_vector(part, f"warm_start's {name}", size)
            for part, (name, size) in zip(parts, self._problem.sizes.items(), strict=True)
        )
        return *vectors, guess.beta if isinstance(guess, Result) else None

    def _start_from(self, guess: tuple[Any, ...] | None) -> Start:
        x, y, multiplier, beta = guess or (0.0, 0.0, 0.0, None)
        return x, y, multiplier, (self._assembly.adaptive and beta) or self._assembly.first_beta

    def _run(self, start: Start, monitor: Monitor) -> Result:
        assembly, metric = self._assembly, type(self._assembly.metric).__name__
        monitor.announce(
            "x has {x} entries, y {y} and b {multiplier}".format(**self._problem.sizes)
            + f"; metric {metric}"
        )
        assembly.move_to(*start)
        status = (
            run_with_finish(assembly, self._problem, monitor)
            if self._finishes()
            else assembly.run(monitor)
        )
        (x, y, multiplier), measures = assembly.outcome(status)
        beta = assembly.iterate.beta
        if not self._method.plain and status in RESUMABLE:
            self._start = (x.copy(), y.copy(), multiplier.copy(), beta)
        return Result(
            status=status,
            objective=assembly.objective(x, y),
            x=x,
            y=y,
            multiplier=multiplier,
            iterations=assembly.iterate.count,
            primal_residual=measures["primal"],
            dual_residual=measures["dual"],
            gap=measures["gap"],
            beta=beta,
            metric=metric,
            work=assembly.work(),
            history=monitor.history(),
        )

    def _finishes(self) -> bool:
        """Tell whether the method is left to the solver."""
        method = self._method
        return method.finish and not method.plain and method.metric is None and method.beta is None

    def _state(self) -> dict[str, Any]:
        return {
            "problem": vars(self._problem),
            "method": vars(self._method),
            "options": self._options,
            "start": self._start,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        self._problem, self._method = Problem(**state["problem"]), Method(**state["method"])
        self._options, self._start = state["options"], state["start"]
        self._assembly, self._exclusive = Assembly(self._problem, self._method), Exclusive()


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
        From `vmip.functions`. The metric acts on g, so put the smooth function there.
    A, B : array, sparse matrix or LinearOperator, optional
        By default A = I and B = −I.
    b : array_like, optional
        By default zero.
    metric : "auto" or Metric
        The y-step's proximal term, from `vmip.metrics`.
    beta : "auto" or float
        The penalty β. A number stays fixed.
    S : float, array_like or matrix, optional
        The x-step's proximal term. By default it is 0 where that step has a closed form, and
        rI − βAᵀA otherwise.
    dual_step : float
        α, in (0, (1 + √5)/2) for `Exact` and a semidefinite `Fixed`; otherwise 1.
    half_step : "auto" or float
        The Peaceman-Rachford step r: λ also moves by −rβ(Ax + By − b) between the x- and
        y-steps. It lies in [0, min(1, 1 + α − α²)). "auto" is 0.6 for exact steps, else 0.
    tol : float
        The bound on the relative KKT residuals.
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
        With automatic `metric` and `beta`, let a barrier method take over if ADMM is slow and
        f and g are quadratic or polyhedral. It also detects infeasible and unbounded problems.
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
    started = time.perf_counter()
    solver = Solver(
        f,
        g,
        A,
        B,
        b,
        metric=metric,
        beta=beta,
        S=S,
        dual_step=dual_step,
        half_step=half_step,
        tol=tol,
        max_iter=max_iter,
        time_limit=time_limit,
        warm_start=warm_start,
        callback=callback,
        verbose=verbose,
        history=history,
        finish=finish,
        plain=plain,
    )
    if time_limit is None:
        return solver.solve()
    return solver.solve(time_limit=max(time_limit - (time.perf_counter() - started), 0.0))
