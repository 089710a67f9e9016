"""`minimize`: a sum of terms in one vector."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from vmip._base.result import CERTIFIED, Callback, Report, Status
from vmip._base.signatures import entry_point
from vmip._base.types import Array, MatrixLike
from vmip._base.validate import as_vector
from vmip._solver.general import Start, set_up
from vmip._solver.monitor import Monitor
from vmip._solver.options import DEFAULTS, Options
from vmip._solver.splitting import Splitting
from vmip.functions._base import Function, as_function
from vmip.metrics import Metric

# The iterations in which fewer terms must show that they conflict: a multiple of those that all the
# terms took, and some more. A term that is not cleared in time stays among the conflicts.
FILTER_EFFORT, FILTER_ITERATIONS = 3, 200


@dataclass(repr=False, eq=False)
class MinimizeResult(Report):
    """The outcome of `minimize`.

    Attributes
    ----------
    status : Status
    objective : float
        inf if the problem is infeasible, and −inf if it is unbounded.
    x : ndarray
        The solution, or else the best point seen. It is NaN if there is no solution.
    multipliers : list of ndarray
        One for each term, in their order. That of ``h @ K`` is a subgradient u of h at Kx, and the
        vectors Kᵀu sum to zero. If the problem is infeasible, they are the proof of that.
    conflicts : dict or None
        If the problem is infeasible, the terms that no x satisfies together: each one's position,
        and its formula.
    iterations, primal_residual, dual_residual, gap, work, history
        As in `Result`.
    """

    status: Status
    objective: float
    x: Array
    multipliers: list[Array]
    conflicts: dict[int, str] | None
    iterations: int
    primal_residual: float
    dual_residual: float
    gap: float
    work: dict[str, int] = field(default_factory=dict)
    history: dict[str, Array] | None = None
    _multiplier: Array | None = None  # λ of all the rows, for a warm start


@entry_point
def minimize(
    objective: Function,
    *,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    warm_start: MinimizeResult | ArrayLike | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    history: bool = False,
    finish: bool = True,
    metric: Metric | Literal["auto"] = "auto",
    beta: float | Literal["auto"] = "auto",
    S: MatrixLike | None = None,
    dual_step: float = 1.0,
    half_step: float | Literal["auto"] = "auto",
    plain: bool = False,
) -> MinimizeResult:
    """Minimize h₁(K₁x) + h₂(K₂x) + …, a sum of losses, penalties and constraints.

    The smooth terms become g in `solve`. The others become f, each with the rows of its matrix.

    Parameters
    ----------
    objective : Function
        Built from `vmip.functions` with ``+``, ``*``, ``@`` and `shift`.
    warm_start : MinimizeResult or array_like, optional
        An earlier result, or a guess of x.
    tol, max_iter, time_limit, callback, verbose, history, finish, metric, beta
        As for `solve`.
    S, dual_step, half_step, plain
        As for `solve`.

    Returns
    -------
    MinimizeResult

    Examples
    --------
    Fit a step, with a penalty on the jumps and a bound on the values:

    >>> import numpy as np, vmip
    >>> from vmip.functions import L1, Box, SquaredL2
    >>> data, D = [0.0, 0.0, 3.0, 3.0], np.diff(np.eye(4), axis=0)
    >>> result = vmip.minimize(SquaredL2().shift(data) + L1() @ D + Box(0, 2))
    >>> result.status, result.x.round(4)
    ('solved', array([0.5, 0.5, 2. , 2. ]))
    """
    monitor = Monitor(Options.among(locals()))
    terms, size = as_function(objective, "objective")._terms(), objective.size
    guess = warm_start.x if isinstance(warm_start, MinimizeResult) else warm_start
    if size is None and guess is None:
        raise ValueError(f"nothing in {objective!r} gives the size of x; pass warm_start")
    splitting = Splitting(terms, size or np.size(guess))  # type: ignore[arg-type]
    start = _as_start(warm_start, splitting)
    general = set_up(splitting.problem, monitor.options, singles=splitting.singles())
    monitor.announce(f"{objective!r}; metric {general.metric_name()}")
    found, error = general.solve(
        start, monitor.translated(lambda now: replace(now, x=now.y, y=None, multiplier=None))
    )
    monitor.conclude(found.status, found.iterations, error, found.objective)
    x, value, conflicts = splitting.within_bounds(found.y), found.objective, None
    multipliers = splitting.by_term(-found.multiplier, x)
    if found.status is Status.UNBOUNDED:
        x, value = np.full(x.size, np.nan), -np.inf
        multipliers = [np.full(u.size, np.nan) for u in multipliers]
    elif found.status is Status.INFEASIBLE:
        trial = monitor.stage(monitor.tol, FILTER_EFFORT * found.iterations + FILTER_ITERATIONS)
        proof = _irreducible(terms, splitting.proof(general.certificate()), x.size, trial)
        x, value = np.full(x.size, np.nan), np.inf
        multipliers = [proof.get(index, np.zeros(u.size)) for index, u in enumerate(multipliers)]
        conflicts = {index: repr(terms[index]) for index in sorted(proof)}
    numbers = found.iterations, found.primal_residual, found.dual_residual, found.gap
    rest = found.work, found.history, found.multiplier
    return MinimizeResult(found.status, value, x, multipliers, conflicts, *numbers, *rest)


def _irreducible(
    terms: list[Function], proof: dict[int, Array], size: int, monitor: Monitor
) -> dict[int, Array]:
    """Drop each term without which the rest still conflict: Chinneck's deletion filter."""
    for candidate in list(proof):
        rest = [index for index in proof if index != candidate]
        if candidate not in proof or not rest:
            continue
        splitting = Splitting([terms[index] for index in rest], size)
        general = set_up(splitting.problem, DEFAULTS)
        if general.solve(None, monitor)[0].status is Status.INFEASIBLE:
            proof = {rest[k]: u for k, u in splitting.proof(general.certificate()).items()}
    return proof


def _as_start(guess: Any, splitting: Splitting) -> Start | None:
    K, multiplier = splitting.problem.B, 0.0
    if isinstance(guess, MinimizeResult):
        if guess.status in CERTIFIED:
            return None
        if np.shape(guess._multiplier) == (K.rows,):  # type: ignore[arg-type]
            multiplier = guess._multiplier  # type: ignore[assignment]
        guess = guess.x
    if guess is None:
        return None
    x = as_vector(guess, "warm_start", K.columns)
    return Start(K.matvec(x), x, multiplier)
