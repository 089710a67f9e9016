"""What each part of vmip contributes: the same problem with that part switched off."""

import time
import warnings
from functools import partial

import numpy as np
from scipy.sparse.linalg import aslinearoperator

import vmip
from vmip.functions import L1, LeastSquares, Logistic
from vmip.metrics import BFGS, LBFGS, Exact, Scalar

from .. import problems

TIME_LIMIT = 10.0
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


def report():
    warnings.simplefilter("ignore", vmip.ConvergenceWarning)
    _table(["iterations and time", *METRICS], _metric_rows())
    titles = ["", "default, ms", "times that with no finish", "and with no working sets"]
    _table(titles, _stage_rows())
