"""Problems stated through `vmip.solve`, to 1e-6 in the objective and in feasibility.

CVXPY's statement of a problem evaluates every solver's answer. Its compilation is not timed.
PyProximal has no stopping test, so it gets the fastest of its methods and step sizes, and just the
iterations that it needs. SPGL1 gets a lasso with the answer's own L1 norm as its bound.
"""

import contextlib
import math
import statistics
import time
import warnings
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import svds

import vmip
from vmip import functions as fn

from .. import general_problems
from .race import Case, in_child, race

ACCURACY, TIGHT = 1e-6, 1e-10
LONGEST = 30.0  # seconds for one run
TUNING = 1.0  # seconds for each of PyProximal's settings
STEPS = 4.0 ** np.arange(-4, 9)


def translate(h, v):
    """Return h(v) for CVXPY: an expression, and constraints with the sizes of their terms."""
    import cvxpy as cp

    if getattr(h, "X", None) is not None:
        v = h.X @ v
    match h:
        case fn.Shifted():
            return translate(h.function, v - h.offset)
        case fn.Scaled():
            value, constraints = translate(h.function, v)
            return h.factor * value, constraints
        case fn.BlockSum():
            blocks = zip(h.functions, np.cumsum(h.sizes), h.sizes, strict=True)
            parts = [translate(part, v[end - size : end]) for part, end, size in blocks]
            return sum(value for value, _ in parts), [c for _, own in parts for c in own]
        case fn.Box():
            limits = [v >= h.lower] if np.isfinite(h.lower).all() else []
            limits += [v <= h.upper] if np.isfinite(h.upper).all() else []
            return 0, [(limit, cp.norm_inf(v)) for limit in limits]
        case fn.Simplex():
            return 0, [(c, cp.Constant(h.total)) for c in (v >= 0, cp.sum(v) == h.total)]
        case fn.L2Ball():
            return 0, [(cp.norm(v) <= h.radius, cp.Constant(h.radius))]
        case fn.Zero():
            return 0, []
        case fn.GroupL2():
            whole = isinstance(h.groups, int)
            groups = np.arange(v.size).reshape(-1, h.groups) if whole else np.array(h.groups)
            rows = cp.reshape(v[groups.ravel()], groups.shape, order="C")
            return cp.sum(cp.multiply(h.weight, cp.norm(rows, axis=1))), []
        case fn.NuclearNorm():
            return h.weight * cp.normNuc(cp.reshape(v, h.shape, order="C")), []
        case fn.Quadratic():
            return cp.quad_form(v, cp.psd_wrap(h.P)) / 2 + cp.sum(cp.multiply(h.q, v)), []
        case fn.LeastSquares():
            return cp.sum_squares(v - h.d) / 2, []
        case general_problems.SquaredHinge():
            return cp.sum_squares(cp.pos(1 - v)) / 2, []
    entries = {
        fn.L1: lambda: cp.abs(v),
        fn.SquaredL2: lambda: cp.square(v) / 2,
        fn.ElasticNet: lambda: h.l1_ratio * cp.abs(v) + (1 - h.l1_ratio) * cp.square(v) / 2,
        fn.Hinge: lambda: cp.pos(1 - v),
        fn.Quantile: lambda: cp.pos(v) + (h.quantile - 1) * v,
        fn.Huber: lambda: cp.huber(v - h.d, h.delta) / 2,
        fn.Logistic: lambda: cp.logistic(-cp.multiply(h.d, v)),
        fn.Poisson: lambda: cp.exp(v) - cp.multiply(h.d, v),
    }[type(h)]()
    return cp.sum(cp.multiply(getattr(h, "weight", 1.0), entries)), []


class Statement:
    """A problem in CVXPY, and the one test of every solver's answer."""

    def __init__(self, problem):
        import cvxpy as cp

        size = problem.f.size or problem.g.size if problem.K is None else problem.K.shape[1]
        self.w = cp.Variable(size)
        f, on_f = translate(problem.f, self.w if problem.K is None else problem.K @ self.w)
        g, on_g = translate(problem.g, self.w)
        self.constraints = on_f + on_g
        objective = cp.Minimize(f + g + problem.constant)
        constraints = [constraint for constraint, _ in self.constraints]
        self.model = cp.Problem(objective, constraints or [cp.Variable() == 0])  # SCS wants one

    def measure(self, w):
        """Return the objective, and the largest relative violation of a constraint."""
        if w is None or not np.isfinite(w).all():
            return math.inf, math.inf
        self.w.value = w
        shares = [np.max(c.violation()) / (size.value or 1) for c, size in self.constraints]
        return self.model.objective.value, max(shares, default=0.0)

    def error(self, best, w):
        objective, violation = self.measure(w)
        return max(abs(objective / best - 1), violation)

    def solver(self, name, **options):
        """Compile once. The solver returns a function that reads its answer, outside the timing."""
        from cvxpy import SolverError

        data, chain, inverse = self.model.get_problem_data(name, solver_opts={})
        tolerances = {
            "CLARABEL": ("tol_feas", "tol_gap_abs", "tol_gap_rel"),
            "SCS": ("eps_abs", "eps_rel"),
        }[name]

        def read(solution):
            with contextlib.suppress(SolverError):
                self.model.unpack_results(solution, chain, inverse)
                return self.w.value

        def solve(tol):
            settings = dict.fromkeys(tolerances, tol) | options
            return partial(read, chain.solve_via_data(self.model, data, solver_opts=settings))

        return solve


def reference(problem, statement):
    """Return the better of Clarabel's and vmip's feasible answers, at a tight tolerance."""
    clarabel = statement.solver("CLARABEL", max_iter=500, time_limit=LONGEST)
    theirs = in_child(lambda: clarabel(TIGHT)())
    ours = problem.answer(problem.solve(tol=TIGHT, time_limit=LONGEST / 3))

    def rank(w):
        objective, violation = statement.measure(w)
        return max(violation, ACCURACY / 100), objective

    return min([theirs, ours], key=rank)


def proximal(h, size):
    """Return h for PyProximal, or None if it has no such function."""
    import pylops
    import pyproximal

    match h:
        case fn.Shifted() if (inner := proximal(h.function, size)) is not None:
            return inner.precomposition(1.0, -h.offset)
        case fn.L1():
            return pyproximal.L1(h.weight if h.weight.ndim else float(h.weight))
        case fn.Box():
            return pyproximal.Box(h.lower, h.upper)
        case fn.Simplex():
            return pyproximal.Simplex(size, h.total, maxiter=200, xtol=1e-14)
        case fn.L2Ball():
            return pyproximal.EuclideanBall(0.0, h.radius)
        case fn.GroupL2() if isinstance(h.groups, int) and h.groups == size:
            return pyproximal.Euclidean(float(h.weight))
        case fn.NuclearNorm():
            return pyproximal.Nuclear(h.shape, h.weight)
        case fn.LeastSquares():
            dense = None if sparse.issparse(h.X) else "factorize"
            return pyproximal.L2(pylops.MatrixMult(h.X), h.d, densesolver=dense)
    return None


def _norm(K):
    return svds(K.astype(float), 1, rng=0, return_singular_vectors=False)[0]


def proximal_methods(problem, size):
    """Yield PyProximal's methods at each step size, as functions of `niter` and `callback`."""
    import pylops
    from pyproximal.optimization import primal, primaldual

    f, g, K = problem.f, problem.g, problem.K
    if isinstance(f, fn.LeastSquares) and K is None:
        f, g = g, f
    rows = size if K is None else K.shape[0]
    if proximal(f, rows) is None or proximal(g, size) is None:
        return

    def run(method, first, second, part=None, **options):
        """The functions are made anew, so that a run pays for its own factorization."""
        found = method(proximal(*first), proximal(*second), x0=np.zeros(size), **options)
        return found if part is None else found[part]

    if K is not None:
        common = primaldual.PrimalDual, (g, size), (f, rows)
        operator, norm = pylops.MatrixMult(K), _norm(K)
        for step in STEPS / 16:
            yield partial(run, *common, A=operator, tau=step / norm, mu=0.99 / (step * norm))
        return
    unit = 1.0
    if isinstance(g, fn.LeastSquares):
        unit = _norm(g.X) ** -2
        yield partial(
            run, primal.ProximalGradient, (g, size), (f, size), tau=unit, acceleration="fista"
        )
    if not problem.operator:  # ADMM would factor the matrix
        for step in STEPS * (16 if isinstance(g, fn.LeastSquares) else 1):
            yield partial(run, primal.ADMM, (f, size), (g, size), 0, tau=step * unit)


class _Ended(Exception):
    pass


def race_to_accuracy(method, error, limit):
    """Return the seconds and the iterations that a method needs, if it is within the limit."""
    count, next_test, seconds, mark = 0, 1, 0.0, time.perf_counter()

    def deadline(w):
        nonlocal count, next_test, seconds, mark
        count, seconds = count + 1, seconds + time.perf_counter() - mark
        if seconds > limit:
            raise _Ended(math.inf, 0)
        if count >= next_test:
            next_test = 1.05 * count
            if error(w) <= ACCURACY:
                raise _Ended(seconds, count)
        mark = time.perf_counter()

    try:
        method(niter=10**6, callback=deadline)
    except _Ended as ended:
        return ended.args
    return math.inf, 0


def by_pyproximal(problem, size, error):
    least, best = TUNING, None
    for method in proximal_methods(problem, size):
        seconds, count = race_to_accuracy(method, error, least)
        if seconds < least:
            least, best = seconds, partial(method, niter=count)
    return best and (lambda tol: best())


def by_spgl1(problem, answer):
    from spgl1 import spgl1

    f, g = problem.f, problem.g
    if isinstance(f, fn.L1) and not f.weight.ndim and isinstance(g, fn.LeastSquares):
        data = {"A": g.X, "b": g.d, "tau": abs(answer).sum()}
    elif isinstance(getattr(f, "function", None), fn.L2Ball) and isinstance(g, fn.L1):
        data = {"A": problem.K, "b": f.offset, "sigma": f.function.radius}
    else:
        return None
    return lambda tol: spgl1(**data, opt_tol=tol, bp_tol=tol, ls_tol=tol, iter_lim=10**6)[0]


def make_case(name, problem):
    statement = Statement(problem)
    answer = reference(problem, statement)
    best, arguments = statement.measure(answer)[0], problem.arguments()

    def error(w):
        return statement.error(best, w() if callable(w) else w)

    solvers = {
        "vmip": lambda tol: problem.answer(vmip.solve(**arguments, tol=tol)),
        "Clarabel": statement.solver("CLARABEL", max_iter=500),
        "SCS": statement.solver("SCS", max_iters=10**7),
        "PyProximal": by_pyproximal(problem, len(answer), error),
        "SPGL1": by_spgl1(problem, answer),
    }
    solvers = {peer: solver for peer, solver in solvers.items() if solver}
    return Case(name, solvers, error, (ACCURACY,), longest=LONGEST, patience=100)


def report(folder, only=""):
    """Print a Markdown table as the results come, and return them.

    The status, the error and the counts are those of a solve with tol at the accuracy.
    """
    warnings.simplefilter("ignore")
    titles = ["general", "status", "error", "iterations", "factorizations", "vmip, ms"]
    titles += ["fastest peer", "its ms", "speed-up"]
    print("\n| " + " | ".join(titles) + " |\n" + "|---" * len(titles) + "|")
    results, iterations, skipped = {}, [], []
    for name in (name for name in general_problems.PROBLEMS if only in name):
        problem = general_problems.load(name, folder)
        if problem is None:
            skipped.append(name)
            continue
        case, result = make_case(name, problem), problem.solve(tol=ACCURACY, time_limit=LONGEST)
        results[name] = race(case)
        ours, theirs, peer = results[name][ACCURACY]
        iterations.append(max(result.iterations, 1))
        cells = [name, result.status, f"{case.error(problem.answer(result)):.0e}"]
        cells += [result.iterations, result.work["factorizations"]]
        cells += [f"{1e3 * ours:.4g}" if ours < LONGEST else "not in time", peer or "none in time"]
        cells += [f"{1e3 * theirs:.4g}", f"{'' if peer else '> '}{theirs / ours:.1f}"]
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    if results:
        ratios = [own[ACCURACY][1] / own[ACCURACY][0] for own in results.values()]
        means = statistics.geometric_mean(iterations), statistics.geometric_mean(ratios)
        print("| geometric mean | | | {:.0f} | | | | | {:.1f} |".format(*means))
    if skipped:
        print(f"\nSkipped, for want of their data in {folder}: {'; '.join(skipped)}.")
    return results
