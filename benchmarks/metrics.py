"""The metrics and the rule for β, on lasso problems through the general solver."""

import warnings

import numpy as np
from scipy.sparse.linalg import aslinearoperator

import vmip
from vmip.functions import L1, LeastSquares

from .problems import dense_design, sized, sparse_design

SHAPES = {"tall": (sized(400), sized(200)), "wide": (sized(200), sized(400))}


def lasso(X, d, fraction=0.01):
    return L1(fraction * abs(X.T @ d).max()), LeastSquares(X, d)


def at_best_beta(f, g, metric):
    """Return the quickest solve on a grid of fixed β, with a factor 2 between neighbours."""
    warnings.simplefilter("ignore", vmip.ConvergenceWarning)
    best = None
    for beta in 2.0 ** np.arange(11, -1, -1):
        limit = best.iterations if best else 100_000
        result = vmip.solve(f, g, metric=metric, beta=beta, max_iter=limit)
        best = result if result.status == "solved" else best
    return best


class Metrics:
    params = (("Exact", "Scalar", "BFGS", "LBFGS"), tuple(SHAPES))
    param_names = ("metric", "shape")

    def setup(self, metric, shape):
        self.problem = lasso(*dense_design(*SHAPES[shape], 0.9))
        self.metric = getattr(vmip.metrics, metric)()

    def time_solve(self, metric, shape):
        vmip.solve(*self.problem, metric=self.metric)

    def peakmem_solve(self, metric, shape):
        vmip.solve(*self.problem, metric=self.metric)

    def track_iterations(self, metric, shape):
        return vmip.solve(*self.problem, metric=self.metric).iterations

    def track_error(self, metric, shape):
        """How far the answer is from a fixed point of the proximal gradient step."""
        (f, g), x = self.problem, vmip.solve(*self.problem, metric=self.metric).x
        step = 1 / np.linalg.norm(g.X, 2) ** 2
        return np.linalg.norm(f.prox(x - step * g.gradient(x), step) - x) / np.linalg.norm(x)

    def track_iterations_over_best_beta(self, metric, shape):
        best = at_best_beta(*self.problem, self.metric)
        return self.track_iterations(metric, shape) / best.iterations

    track_iterations.unit = "iterations"
    track_error.unit = "relative error"
    track_iterations_over_best_beta.unit = "ratio"


class OnlyAnOperator:
    params = tuple(SHAPES)
    param_names = ("shape",)

    def track_products_over_tuned_scalar(self, shape):
        X, d = dense_design(*SHAPES[shape], 0.9)
        default = vmip.solve(*lasso(aslinearoperator(X), d))
        tuned = at_best_beta(*lasso(X, d), vmip.metrics.Scalar(tau=0.76))
        return default.work["products"] / tuned.work["products"]

    track_products_over_tuned_scalar.unit = "ratio"


class MillionVariables:
    timeout = 600

    def setup(self):
        self.problem = lasso(*sparse_design(*[sized(1000) ** 2] * 2, 4), 0.1)

    def peakmem_lbfgs(self):
        vmip.solve(*self.problem, metric=vmip.metrics.LBFGS(), tol=1e-3)
