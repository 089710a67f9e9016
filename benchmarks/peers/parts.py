"""What each part of vmip contributes: the same problem with that part switched off."""

import contextlib
import statistics
import time
import warnings
from functools import partial
from unittest import mock

import numpy as np
from scipy.sparse.linalg import aslinearoperator

import vmip
from vmip._solver import admm, finish, steps
from vmip.functions import L1, GroupL2, LeastSquares, Logistic
from vmip.metrics import BFGS, LBFGS, Exact, Scalar

from .. import general_problems, problems
from . import programs

TIME_LIMIT = 10.0
MOST_ITERATIONS = 3000
MOST_ROWS = 5000
METRICS = {
    "Scalar(1)": Scalar(1.0),
    "Scalar(0.76)": Scalar(0.76),
    "BFGS": BFGS(),
    "LBFGS": LBFGS(),
    "Exact": Exact(),
}


def _timed(solve):
    """Return the result and its best time, of three runs unless they are long."""
    times = []
    while len(times) < 3 and sum(times) < 1:
        start = time.perf_counter()
        result = solve(time_limit=TIME_LIMIT)
        times.append(time.perf_counter() - start)
    return result, min(times)


def _table(titles, rows):
    print("\n| " + " | ".join(titles) + " |\n" + "|---" * len(titles) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


def _metric_rows():
    tall, wide = problems.dense_design(2000, 500, 0.95), problems.dense_design(300, 1000, 0.9)
    losses = {
        "Lasso 2000 × 500": LeastSquares(*tall),
        "Lasso 300 × 1000": LeastSquares(*wide),
        "Lasso, 2000 × 500 operator": LeastSquares(aslinearoperator(tall[0]), tall[1]),
        "Logistic 2000 × 500": Logistic(tall[0], tall[1] > 0),
    }
    for name, g in losses.items():
        f, cells = L1(0.01 * abs(g.gradient(np.zeros(g.size))).max()), []
        for metric in METRICS.values():
            result, seconds = _timed(partial(vmip.solve, f, g, metric=metric))
            solved = result.status == "solved"
            cells.append(f"{result.iterations} in {1e3 * seconds:.0f} ms" if solved else "unsolved")
        yield [name, *cells]


def _slowdowns(name, solve, *variants):
    """Each variant's time over the default's. None stands for one that does not apply."""
    base, cells = _timed(solve)[1], []
    for options in variants:
        if options is None:
            cells.append("")
            continue
        result, seconds = _timed(partial(solve, **options))
        cells.append(f"{'' if result.status == 'solved' else '> '}{seconds / base:.1f}")
    return [name, f"{1e3 * base:.1f}", *cells]


def _stage_rows():
    alone, whole = {"finish": False}, {"metric": LBFGS()}
    for name, make in problems.DESIGNS.items():
        X, y = make()
        alpha = 0.01 * problems.largest_alpha(X, y)
        yield _slowdowns(f"Lasso, {name}", partial(vmip.lasso, X, y, alpha), alone, whole)
    X, y = problems.dense_design(2000, 400)
    fused = partial(vmip.fused_lasso, X, y, 0.02 * problems.largest_alpha(X, y), l1_ratio=0.5)
    yield _slowdowns("Fused lasso", fused, alone, None)
    trend = partial(vmip.trend_filter, problems.noisy_trend(20_000), 200.0)
    yield _slowdowns("Trend filter", trend, alone, None)
    control = partial(vmip.solve_qp, **problems.control(40, 10, 40)[0])
    yield _slowdowns("Control QP, cold", control, alone, None)


def switched_off(*names):
    """No option turns these off, since no user needs one. A spread of 1 is one β for all rows."""
    patches = {
        "penalties": mock.patch.multiple(steps, SPREAD=1.0, NARROW_SPREAD=1.0),
        "extrapolation": mock.patch.object(admm, "Anderson", lambda size: None),
        "cold finish": mock.patch.object(finish, "lbfgs_cost", lambda *_: 0.0),  # ADMM goes first
    }
    stack = contextlib.ExitStack()
    for name in names:
        stack.enter_context(patches[name])
    return stack


def _learning_rows(folder):
    """Iterations of ADMM alone on the suite `general`, with each part that learns on or off."""
    loaded = [general_problems.load(name, folder) for name in general_problems.PROBLEMS]
    loaded = [problem for problem in loaded if problem is not None and not problem.operator]
    variants = {
        "L-BFGS": (("penalties", "extrapolation"), LBFGS(30)),
        "L-BFGS and the penalties": (("extrapolation",), LBFGS(30)),
        "A factored metric": (("penalties", "extrapolation"), "auto"),
        "A factored metric and extrapolation": (("penalties",), "auto"),
        "A factored metric and the penalties": (("extrapolation",), "auto"),
        "All three, the default": ((), "auto"),
    }
    for name, (off, metric) in variants.items():
        # A named metric acts on g, and so needs a smooth one.
        own = [p for p in loaded if metric == "auto" or p.g._kernel(_size(p)).smooth]
        with switched_off(*off):
            results = [p.solve(metric=metric, finish=False, max_iter=MOST_ITERATIONS) for p in own]
        mean = statistics.geometric_mean(result.iterations for result in results)
        solved = sum(result.status == "solved" for result in results)
        yield [name, f"{mean:.0f}", f"{solved} of {len(results)}"]


def _size(problem):
    return problem.f.size or problem.g.size if problem.K is None else problem.K.shape[1]


def _contest_rows(folder):
    """Each row has the time of ADMM first, with its finishes, over that of the other stage."""
    for suite in ("qp", "lp"):
        ratios = []
        for path in sorted(folder.glob(f"{suite}/*.mat")):
            problem = programs.load(path)
            if problem["A"].shape[0] <= MOST_ROWS:
                solve = partial(vmip.solve_qp, **problem)
                with switched_off("cold finish"):
                    seconds = _timed(solve)[1]
                ratios.append(seconds / _timed(solve)[1])
        if ratios:
            mean = statistics.geometric_mean(ratios)
            yield [f"{len(ratios)} cold solves of {suite}, against the barrier", f"{mean:.1f}"]

    problem, updates = problems.control(10, 3, 25)

    def control(time_limit):
        qp = vmip.QP(**problem)
        return [(qp.update(**update), qp.solve())[1] for update in updates][-1]

    with switched_off("cold finish"):
        seconds = _timed(control)[1]
    yield ["Control re-solves, against active-set steps", f"{seconds / _timed(control)[1]:.1f}"]
    for shape in [(2000, 500), (300, 2000)]:
        X, y = problems.dense_design(*shape, 0.9)
        alpha = 0.05 * problems.largest_alpha(X, y)
        f, g = GroupL2(5, alpha * len(y)), LeastSquares(X, y)
        options = {"group_weights": np.ones(shape[1] // 5), "fit_intercept": False}
        sweeps = _timed(partial(vmip.group_lasso, X, y, 5, alpha, **options))[1]
        name = "Group lasso {} × {}, against the sweeps".format(*shape)
        yield [name, f"{_timed(partial(vmip.solve, f, g))[1] / sweeps:.1f}"]


def report(folder):
    warnings.simplefilter("ignore", vmip.ConvergenceWarning)
    _table(["iterations and time", *METRICS], _metric_rows())
    _table(["what is learned", "iterations", "solved"], _learning_rows(folder))
    _table(["", "ADMM's time over the other's"], _contest_rows(folder))
    titles = ["", "default, ms", "times that with no finish", "and with no working sets"]
    _table(titles, _stage_rows())
