"""Cone programs through the CVXPY plug-in, and matrix problems through `vmip.minimize`."""

import tracemalloc

import vmip

from . import cone_problems, sum_problems
from .problems import sized


class Gallery:
    params = tuple(cone_problems.GALLERY)
    param_names = ("model",)

    def setup(self, name):
        self.problem = cone_problems.compiled(cone_problems.GALLERY[name])

    def time_solve(self, name):
        self.problem.solve()

    def track_iterations(self, name):
        return self.problem.solve().iterations

    track_iterations.unit = "iterations"


class GraphicalLasso:
    params = sum_problems.COVARIANCES
    param_names = ("covariance",)

    def setup(self, kind):
        self.objective = sum_problems.graphical_lasso(*sum_problems.covariance(kind, sized(100)))

    def time_minimize(self, kind):
        vmip.minimize(self.objective)

    def track_iterations(self, kind):
        return vmip.minimize(self.objective).iterations

    track_iterations.unit = "iterations"


class LargeRobustPCA:
    params = (125, 250, 500)
    param_names = ("order",)

    def setup(self, order):
        self.objective = sum_problems.robust_pca(sum_problems.corrupted_matrix(sized(order)))

    def time_minimize(self, order):
        vmip.minimize(self.objective)

    def track_memory(self, order):
        tracemalloc.start()
        vmip.minimize(self.objective)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / self.objective.size

    track_memory.unit = "bytes an entry"
