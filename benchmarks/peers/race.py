"""Run solvers on one case, each at the loosest of its tolerances that is accurate enough."""

import math
import multiprocessing
import signal
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass

TOLERANCES = [10.0**-k for k in range(1, 17)]
LONGEST = 20.0  # seconds for one run
HOPELESS = 2.0  # a peer is stopped at this multiple of the best peer's time so far
REPEAT_FOR = 0.25  # seconds


@dataclass
class Case:
    """`solvers` map a tolerance to an answer, and `error` maps an answer to its accuracy."""

    name: str
    solvers: dict[str, Callable]
    error: Callable
    accuracies: tuple[float, ...] = (1e-4, 1e-6)


def _timed(solver, tol, limit):
    signal.setitimer(signal.ITIMER_REAL, limit)  # with no handler, this ends the process
    start = time.perf_counter()
    answer = solver(tol)
    seconds = time.perf_counter() - start
    signal.setitimer(signal.ITIMER_REAL, 0)
    return answer, seconds


def _climb(case, name, limit, pipe):
    warnings.simplefilter("ignore")
    solver, waiting = case.solvers[name], list(case.accuracies)
    for tol in TOLERANCES:
        answer, seconds = _timed(solver, tol, limit)
        error = case.error(answer)
        if not error <= waiting[0]:
            continue
        time.sleep(0.15)  # the check's own BLAS threads go to sleep
        repeats = min(max(int(REPEAT_FOR / seconds), 2 if seconds < 1 else 0), 200)
        seconds = min([seconds] + [_timed(solver, tol, limit)[1] for _ in range(repeats)])
        while waiting and error <= waiting[0]:
            pipe.send((waiting.pop(0), seconds))
        if not waiting:
            return


def time_solver(case, name, limit=LONGEST):
    """Return the best time to each accuracy, or infinity. The solver runs in a forked process."""
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=_climb, args=(case, name, limit, writer))
    process.start()
    process.join()
    times = dict.fromkeys(case.accuracies, math.inf)
    while reader.poll():
        times.update([reader.recv()])
    return times


def race(case):
    """Return {solver: {accuracy: seconds}}."""
    times, best = {"vmip": time_solver(case, "vmip")}, math.inf
    for name in case.solvers:
        if name != "vmip":
            times[name] = time_solver(case, name, min(HOPELESS * best + 0.2, LONGEST))
            best = min(best, times[name][case.accuracies[-1]])
    return times
