"""A solver's life: threads, Ctrl-C, copies and memory."""

import _thread
import copy
import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import correlated
from scipy import sparse
from vmip._linalg.workspace import Workspace

import vmip
from vmip.functions import L1, Custom, LeastSquares
from vmip.metrics import BFGS, LBFGS, Scalar

X, d = correlated(30, 12)
f, g = L1(2.0), LeastSquares(X, d)
SOLVERS = {
    "exact": lambda: vmip.Solver(f, g),
    "bfgs": lambda: vmip.Solver(f, g, metric=BFGS()),
    "lbfgs": lambda: vmip.Solver(f, g, metric=LBFGS()),
    "dense qp": lambda: vmip.QP(X.T @ X, d[:12], X, -1, 1),
    "sparse qp": lambda: vmip.QP(sparse.eye(12), d[:12], sparse.eye(12, k=1) - sparse.eye(12), 0),
}
CALLS = {
    "solve": lambda k: vmip.solve(L1(k), g, metric=BFGS()).x,
    "lasso": lambda k: vmip.lasso(X, d, k / 30).coef,
    "logistic": lambda k: vmip.logistic(sparse.csc_array(X), d > 0, k / 300).coef,
    "fused": lambda k: vmip.fused_lasso(X, d, k / 30).coef,
    "trend": lambda k: vmip.trend_filter(d, k).x,
    "image": lambda k: vmip.tv_denoise(X, k / 30, tol=1e-3).x,
    "qp": lambda k: vmip.solve_qp(X.T @ X, k * d[:12], X, -1, 1).x,
}


@pytest.mark.parametrize("name", CALLS)
def test_overlapping_solves_give_the_serial_answers(name):
    handler, weights = signal.getsignal(signal.SIGINT), np.linspace(1, 8, 24)
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(CALLS[name], weights)), list(map(CALLS[name], weights)))
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize("name", ["exact", "dense qp"])
def test_a_solver_cannot_be_entered_twice(name):
    solver, expected = SOLVERS[name](), SOLVERS[name]().solve().x

    def intrude(progress):
        for entry in (solver.solve, solver.update, lambda: pickle.dumps(solver)):
            with pytest.raises(RuntimeError, match="in use"):
                entry()
            with ThreadPoolExecutor(1) as pool, pytest.raises(RuntimeError, match="in use"):
                pool.submit(entry).result()

    assert_array_equal(solver.solve(callback=intrude).x, expected)


@pytest.mark.parametrize(
    "make",
    [
        lambda: vmip.Solver(f, g, metric=Scalar()),
        lambda: vmip.QP(X.T @ X, d[:12], X, -1, 1, finish=False),
    ],
)
def test_ctrl_c_ends_a_solve_and_leaves_the_solver_usable(make):
    solver = make()
    threading.Timer(0.05, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        solver.solve(tol=0, max_iter=10**12, time_limit=60)
    assert solver.solve().status == "solved"


def test_a_factorization_that_ctrl_c_can_end_is_right():
    n = 4600
    v, solution = np.sin(np.arange(n)), np.cos(np.arange(n))
    P = np.outer(v, v) + np.diag(2 + v)
    g = vmip.functions.Quadratic(P, -P @ solution)
    result = vmip.solve(vmip.functions.Zero(), g, metric=vmip.metrics.Exact(), beta=1e-9)
    assert result.iterations <= 60 and result.work["factorizations"] == 1
    assert_allclose(result.y, solution, atol=1e-6)


@pytest.mark.parametrize("name", SOLVERS)
def test_copies_give_the_same_next_answer(name):
    solver = SOLVERS[name]()
    result = solver.solve(tol=1e-2)
    solver.update(**{"q": d[1:13]} if "qp" in name else {"d": d[::-1]})
    copies = [pickle.loads(pickle.dumps(solver)), copy.deepcopy(solver), copy.copy(solver)]
    expected = solver.solve()
    for other in copies:
        answer = other.solve()
        assert answer.iterations == expected.iterations
        assert_allclose(answer.x, expected.x, atol=1e-12)
    assert pickle.loads(pickle.dumps(result)).status is vmip.Status.SOLVED
    assert b"vmip._" not in pickle.dumps((solver, result))


@pytest.mark.memory
def test_memory_stays_flat():
    failing = Custom(sum, prox=lambda v, step: 1 / 0)
    rolling = vmip.Solver(f, g)

    def live(rounds):
        for k in range(rounds):
            for name in ("solve", "lasso", "trend", "qp"):
                CALLS[name](2.0)
            rolling.update(add_rows=(X[k % 30], 1.0), remove_rows=1)
            with suppress(ZeroDivisionError):
                vmip.solve(failing, g)
            with suppress(ValueError):
                vmip.lasso(X * np.nan, d, 1.0)
        gc.collect()
        sys._clear_type_cache()  # it keeps thousands of attribute names alive
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        sizes = [live(60) for _ in range(3)]
    finally:
        tracemalloc.stop()
    assert np.diff(sizes).min() < 60 * 32  # caches fill now and then, but a leak never pauses


@pytest.mark.parametrize("name", CALLS)
def test_buffers_do_not_wait_for_the_garbage_collector(name):
    gc.collect()
    gc.disable()
    try:
        before = sum(issubclass(type(each), Workspace) for each in gc.get_objects())
        CALLS[name](2.0)
        assert sum(issubclass(type(each), Workspace) for each in gc.get_objects()) == before
    finally:
        gc.enable()


CAPPED = """
import resource
import numpy as np, vmip
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from vmip._linalg.workspace import Workspace
from vmip.functions import L1, LeastSquares, SquaredL2
from vmip.metrics import BFGS, LBFGS, Exact

resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
operator = LeastSquares(aslinearoperator(sparse.eye(30_000)), 1.0)
for request in [
    lambda: vmip.solve(L1(), SquaredL2(), b=np.zeros(10**6), metric=BFGS()),
    lambda: vmip.solve(L1(), operator, metric=BFGS()),
    lambda: vmip.solve(L1(), operator, metric=Exact()),
    lambda: vmip.solve(L1(), operator, metric=LBFGS(10**5)),
    lambda: vmip.diagnostics.check_condition(L1(), operator, metric=BFGS()),
    lambda: vmip.tv_denoise(np.broadcast_to(np.arange(10**4), (10**4, 10**4)), 1.0),
    lambda: vmip.lasso_path(sparse.eye(10, 10**6), np.arange(10), n_alphas=10**4),
]:
    try:
        request()
    except MemoryError as error:
        print(error)
"""


@pytest.mark.memory
def test_requests_beyond_a_memory_cap_are_refused_with_advice():
    run = subprocess.run(
        [sys.executable, "-c", CAPPED], capture_output=True, text=True, timeout=100
    )
    refusals = run.stdout.splitlines()
    assert len(refusals) == CAPPED.count("lambda"), run.stderr
    assert all("and the limit is 2 GiB; " in line for line in refusals), refusals


FORKED = """
import os, signal, threading
import numpy as np, vmip
from vmip.functions import L1, LeastSquares

def fork():
    if os.fork():
        return os.wait()
    X = np.random.default_rng(0).standard_normal((30, 13))
    solver = vmip.Solver(L1(2.0), LeastSquares(X[:, 1:], X[:, 0]), metric=vmip.metrics.Scalar())
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.05)
    try:
        solver.solve(tol=0, max_iter=10**15)
    except KeyboardInterrupt:
        print("interrupted", flush=True)
    os._exit(0)

thread = threading.Thread(target=fork)
thread.start()
thread.join()
"""
# If the signal goes unheard, the solve has no other end.
CPU_LIMIT = "import resource; resource.setrlimit(resource.RLIMIT_CPU, (60, 60))"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_ctrl_c_works_after_a_fork_from_another_thread():
    run = subprocess.run([sys.executable, "-c", CPU_LIMIT + FORKED], capture_output=True, text=True)
    assert run.stdout == "interrupted\n", run.stderr
