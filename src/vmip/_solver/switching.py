"""The switching rule: when a costlier method takes over from ADMM."""

import math
from collections.abc import Callable

from vmip._base.result import Progress, Status
from vmip._solver.assembly import Runner
from vmip._solver.monitor import Monitor

LEAST_ITERATIONS = 50  # the penalties take about this many to learn
UNFINISHED = frozenset({Status.MAX_ITER, Status.NUMERICAL_ERROR})


def run_while_cheaper(
    admm: Runner, monitor: Monitor, worth: float, trial: float, describe: Callable[[], Progress]
) -> Status | None:
    """Run ADMM while its rate promises an end within `worth` iterations; or else return None.

    The rate is first measured after the share `trial` of those.
    """
    iterate = admm.iterate
    if worth == math.inf:
        return admm.run(monitor, describe)
    limit = max(int(trial * worth), LEAST_ITERATIONS) // 2
    before, resume = math.inf, False
    while True:
        status = admm.run(monitor, describe, limit=limit, resume=resume)
        if status not in UNFINISHED:
            return status
        if status == Status.NUMERICAL_ERROR:
            return None
        if iterate.count >= monitor.max_iter:
            return status
        error = admm.control.best["error"]
        if not error < before or iterate.count > 2 * worth + LEAST_ITERATIONS:
            return None
        digits_left = math.log(error / max(monitor.tol, 1e-16))
        if iterate.count / 2 * digits_left > worth * math.log(before / error):
            return None
        limit, before, resume = 2 * limit, error, True
