"""Run solvers on one case, each at the loosest of its tolerances that is accurate enough."""

import multiprocessing
import os
import resource
import signal
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass

TOLERANCES = tuple(10.0**-k for k in range(2, 15))
GRACE = 0.05  # seconds
REPEAT_FOR = 0.12  # seconds
IDLE_SHARE = 0.2  # a solver that computed for less of its time limit was waiting, not working
# Importing adelie binds the process to one core, where two BLAS threads would take turns.
CORES = os.sched_getaffinity(0)


@dataclass
class Case:
    """`solvers` map a tolerance to an answer, and `error` maps an answer to its accuracy."""

    name: str
    solvers: dict[str, Callable]
    error: Callable
    accuracies: tuple[float, ...] = (1e-4, 1e-6)
    tolerances: tuple[float, ...] = TOLERANCES
    longest: float = 10.0  # seconds for one run
    # To keep the whole run short, a peer is stopped at this multiple of vmip's time, and then
    # counts as if it had finished. That can only understate vmip's lead.
    patience: float = 12.0


def _timed(solver, tol, limit):
    signal.setitimer(signal.ITIMER_REAL, limit)  # with no handler, this ends the process
    start = time.perf_counter()
    answer = solver(tol)
    seconds = time.perf_counter() - start
    signal.setitimer(signal.ITIMER_REAL, 0)
    return answer, seconds


def _climb(case, name, limit, pipe):
    warnings.simplefilter("ignore")
    os.sched_setaffinity(0, CORES)
    solver, waiting = case.solvers[name], list(case.accuracies)
    if limit < 1:  # a first run pays for touching the memory that the fork shares
        _timed(solver, 0.1, 2 * limit + 0.2)
    for tol in case.tolerances:
        answer, seconds = _timed(solver, tol, limit)
        error = case.error(answer)
        if not error <= waiting[0]:
            continue
        repeats = min(max(int(REPEAT_FOR / seconds), 1 if seconds < 1 else 0), 200)
        seconds = min([seconds] + [_timed(solver, tol, 2 * limit)[1] for _ in range(repeats)])
        while waiting and error <= waiting[0]:
            pipe.send((waiting.pop(0), seconds))
        if not waiting:
            return


def _children_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def best_seconds(case, name, limit):
    """Return the best time to each accuracy that is reached, from a forked process."""
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=_climb, args=(case, name, limit, writer))
    before = _children_seconds()
    process.start()
    process.join()
    if process.exitcode == -signal.SIGALRM and _children_seconds() - before < IDLE_SHARE * limit:
        print(f"HUNG: {name} on {case.name}", flush=True)
    if process.exitcode not in (0, -signal.SIGALRM):  # a crash must not pass for a time-out
        print(f"CRASHED: {name} on {case.name}, with exit code {process.exitcode}", flush=True)
    times = {}
    while reader.poll():
        times.update([reader.recv()])
    return times


def in_child(function):
    """Return function(), from a fork. A peer whose threads start here would hang in later forks."""
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=lambda: writer.send(function()))
    process.start()
    writer.close()
    value = reader.recv()
    process.join()
    return value


def race(case):
    """Return {accuracy: (vmip's seconds, the fastest peer's, its name or None)}."""
    ours = dict.fromkeys(case.accuracies, case.longest) | best_seconds(case, "vmip", case.longest)
    limit = min(case.patience * max(ours.values()) + GRACE, case.longest)
    best = dict.fromkeys(case.accuracies, (limit, None))
    for name in case.solvers:
        if name != "vmip":
            allowed = min(max(best.values(), key=lambda b: b[0])[0] + GRACE, limit)
            for accuracy, seconds in best_seconds(case, name, allowed).items():
                best[accuracy] = min(best[accuracy], (seconds, name), key=lambda b: b[0])
    return {accuracy: (ours[accuracy], *best[accuracy]) for accuracy in case.accuracies}
