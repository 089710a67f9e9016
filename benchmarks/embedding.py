"""vmip inside a larger code: threads, live loops and a Dask cluster."""

import itertools
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

import vmip
from vmip.functions import L1, Box, LeastSquares, Quadratic

from .problems import dense_design, largest_alpha, sized
from .timing import best_time, best_times


class Threads:
    params = ("Solver", "lasso")
    param_names = ("entry",)

    def track_time_on_two_over_one(self, entry):
        X, d = dense_design(600, 300, 0.9)
        wide = dense_design(400, sized(4000))
        alpha = 0.01 * largest_alpha(*wide)
        solvers = [vmip.Solver(L1(5.0), LeastSquares(X, d), tol=1e-9) for _ in range(2)]

        def work(solver):
            for _ in range(10):
                solver.solve(warm_start=False) if entry == "Solver" else vmip.lasso(*wide, alpha)

        with threadpool_limits(1), ThreadPoolExecutor(2) as pool:
            one, two = best_times(
                lambda: list(map(work, solvers)), lambda: list(pool.map(work, solvers))
            )
        return two / one

    track_time_on_two_over_one.unit = "ratio"


class TinyResolve:
    """A box-constrained QP in 20 variables, whose q moves so little that one iteration does."""

    params = ("Solver", "QP")
    param_names = ("entry",)

    def setup(self, entry):
        X, d = dense_design(40, 20)
        self.P, self.q, self.bound = X.T @ X, -X.T @ d, np.full(20, 0.1)
        self.qs = itertools.cycle([self.q, self.q * (1 + 1e-9)])
        if entry == "QP":
            self.solver = vmip.QP(self.P, self.q, l=-self.bound, u=self.bound)
        else:
            self.solver = vmip.Solver(Box(-self.bound, self.bound), Quadratic(self.P, self.q))
        self.solver.solve()

    def time_update_and_solve(self, entry):
        self.solver.update(q=next(self.qs))
        self.solver.solve()

    def track_time_over_osqp(self, entry):
        import osqp

        peer, identity = osqp.OSQP(), sparse.eye(20, format="csc")
        settings = {"eps_abs": 1e-6, "eps_rel": 1e-6, "check_termination": 1, "verbose": False}
        peer.setup(
            sparse.triu(self.P, format="csc"), self.q, identity, -self.bound, self.bound, **settings
        )

        def by_osqp(entry):
            peer.update(q=next(self.qs))
            peer.solve(raise_error=False)

        theirs, ours = best_times(
            lambda: by_osqp(entry), lambda: self.time_update_and_solve(entry), number=2000
        )
        return ours / theirs

    track_time_over_osqp.unit = "ratio"


class SlidingWindow:
    """A lasso on the last 5000 rows of 1000 features."""

    number, repeat, warmup_time = 10, 5, 0

    def setup(self):
        self.X, self.d = dense_design(5200, sized(1000))
        self.f = L1(0.01 * 5000 * largest_alpha(self.X, self.d))
        self.solver = self.start()
        self.rows = itertools.cycle(np.r_[5000:5200, :5000])

    def start(self):
        solver = vmip.Solver(self.f, LeastSquares(self.X[:5000], self.d[:5000]))
        assert solver.solve().status == "solved"
        return solver

    def time_slide(self):
        row = next(self.rows)
        self.solver.update(add_rows=(self.X[row], self.d[row]), remove_rows=1)
        assert self.solver.solve().status == "solved"

    def track_time_over_starting_again(self):
        """Against the mean of 200 slides, with the first one's copy of the rows."""
        again, start = best_time(self.start), time.perf_counter()
        for _ in range(200):
            self.time_slide()
        return (time.perf_counter() - start) / 200 / again

    track_time_over_starting_again.unit = "ratio"


class Cluster:
    """Two worker processes, and eight chunks."""

    params = ("tall lasso", "wide lasso", "logistic")
    param_names = ("case",)
    timeout = 300

    def setup_cache(self):
        import dask.array as da
        from distributed import Client, LocalCluster

        options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        work = {}
        with LocalCluster(n_workers=2, **options) as cluster, Client(cluster):
            for case in self.params:
                X, y = dense_design(
                    *(sized(400), sized(2000)) if case == "wide lasso" else (20_000, 50)
                )
                y, model = (
                    (np.sign(y) / 2, vmip.logistic) if case == "logistic" else (y, vmip.lasso)
                )
                rows = da.from_array(X, chunks=(len(X) // 8, -1)).persist()
                work[case] = model(rows, y, 0.1 * largest_alpha(X, y)).work
        return work

    def track_round_trips(self, work, case):
        return work[case]["round_trips"]

    def track_bytes(self, work, case):
        return work[case]["bytes"]

    track_round_trips.unit, track_bytes.unit = "round trips", "bytes"
