"""The cost of one iteration and of one factor update, next to what they are made of."""

import warnings

import numpy as np
from scipy.linalg import blas, cho_factor, cho_solve, lapack
from threadpoolctl import threadpool_limits

import vmip
from vmip._linalg.cholesky import update_array
from vmip.functions import L1, LeastSquares

from .problems import dense_design, sized
from .timing import best_time


def iteration_time(X, d, metric, iterations):
    warnings.simplefilter("ignore", vmip.ConvergenceWarning)
    options = {"metric": metric, "beta": 1.0, "plain": True, "tol": 0, "max_iter": iterations}
    return best_time(vmip.Solver(L1(1.0), LeastSquares(X, d), **options).solve) / iterations


class LargeIteration:
    params = ("Exact", "Scalar")
    param_names = ("metric",)

    def setup(self, metric):
        self.X, self.d = dense_design(sized(2100), sized(2000))

    def track_time_over_bare_blas(self, metric):
        X, v = np.asfortranarray(self.X), np.ones(sized(2000))
        L = lapack.dpotrf(blas.dsyrk(1.0, X, trans=1, lower=1), lower=1)[0]
        bare = {
            "Exact": lambda: blas.dtrsv(L, blas.dtrsv(L, v, lower=1), lower=1, trans=1),
            "Scalar": lambda: blas.dgemv(1.0, X, blas.dgemv(1.0, X, v), trans=1),
        }[metric]
        return iteration_time(X, self.d, getattr(vmip.metrics, metric)(), 100) / best_time(
            bare, 100
        )

    track_time_over_bare_blas.unit = "ratio"


class SmallIteration:
    def track_time_over_numpy(self):
        X, d = dense_design(40, 20)
        factor, linear, state = cho_factor(X.T @ X + np.eye(20)), X.T @ d, np.zeros((2, 20))

        def iterate():
            y, multiplier = state
            v = y + multiplier
            x = np.sign(v) * np.maximum(np.abs(v) - 1, 0)
            y = cho_solve(factor, linear + x - multiplier, check_finite=False)
            state[:] = y, multiplier - (x - y)

        return iteration_time(X, d, vmip.metrics.Exact(), 10_000) / best_time(iterate, 1000)

    track_time_over_numpy.unit = "ratio"


class FactorUpdate:
    def setup(self):
        X = dense_design(sized(2100), sized(2000))[0]
        self.matrix, self.v = blas.dsyrk(1.0, X, trans=1, lower=1), X[0]
        self.L = lapack.dpotrf(self.matrix, lower=1)[0]

    def time_rank_two(self):
        update_array(self.L, self.v.copy(), self.v.copy())

    def peakmem_rank_two(self):
        self.time_rank_two()

    def track_error_after_100_updates(self):
        for _ in range(100):
            self.time_rank_two()
        L = np.tril(self.L)
        return abs(np.tril(L @ L.T - self.matrix)).max() / self.matrix.max()

    def track_time_over_dpotrf(self):
        with threadpool_limits(1):
            copying = best_time(lambda: self.matrix.copy(order="F"))
            factoring = best_time(lambda: lapack.dpotrf(self.matrix, lower=1, clean=0)) - copying
        return best_time(self.time_rank_two, 20) / factoring

    track_error_after_100_updates.unit = "relative error"
    track_time_over_dpotrf.unit = "ratio"
