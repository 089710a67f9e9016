"""The graphical lasso and robust PCA through `vmip.minimize`, to 1e-6 in the objective.

The benchmark computes each objective itself, and compares it with a lower bound from a dual point.
PyProximal has no stopping test, so it gets the best of its step sizes, and just the iterations that
it needs.
"""

import contextlib
import io
import math
from functools import partial

import numpy as np

import vmip

from .. import sum_problems
from .general import race_to_accuracy
from .race import Case

ACCURACY, TIGHT = 1e-6, 1e-8
LONGEST = 15.0  # seconds for one run
RELATIVE_STEPS = np.array([1, 2, 4, 0.5, 0.25])  # 4 is the step of Candès, Li, Ma and Wright
TOLERANCES = tuple(10 ** (-k / 2) for k in range(2, 21))
ORDERS = {
    "sparse graph": (100, 500),
    "chain": (100, 300),
    "factors": (200,),
    "unscaled factors": (100,),
}


def _quietly(function, *arguments, **options):
    with contextlib.redirect_stdout(io.StringIO()):
        return function(*arguments, **options)


def _graphical_lasso(name, S, alpha):
    from gglasso.solver.single_admm_solver import ADMM_SGL, block_SGL
    from sklearn.covariance import graphical_lasso

    n = len(S)
    weights = alpha * (1 - np.eye(n))

    def by_vmip(tol):
        return vmip.minimize(sum_problems.graphical_lasso(S, alpha), tol=tol)

    def by_sklearn(tol):
        with contextlib.suppress(FloatingPointError):
            return graphical_lasso(S, alpha, tol=tol, enet_tol=tol / 100, max_iter=1000)[1]

    def by_gglasso(method, rho, tol):
        found = _quietly(
            method, S, alpha, np.eye(n), rho=rho, tol=tol / n, rtol=tol, max_iter=10**5
        )
        return (found[0] if method is ADMM_SGL else found)["Theta"]

    dual = by_vmip(TIGHT).multipliers[2].reshape(n, n).clip(-weights, weights)
    bound = n + np.linalg.slogdet(S + (dual + dual.T) / 2)[1]

    def error(X):
        values = [0] if X is None else np.linalg.eigvalsh(X)
        if not values[0] > 0:
            return math.inf
        return (np.sum(S * X + weights * abs(X)) - np.log(values).sum() - bound) / abs(bound)

    _quietly(ADMM_SGL, S[:2, :2], alpha, np.eye(2))  # Numba compiles
    solvers = {
        "vmip": lambda tol: by_vmip(tol).x.reshape(n, n),
        "GGLasso": partial(by_gglasso, ADMM_SGL, 1.0),
        "GGLasso, by blocks": partial(by_gglasso, block_SGL, 1.0),
        "scikit-learn": by_sklearn,
    }
    return Case(name, solvers, error, (ACCURACY,), TOLERANCES, longest=LONGEST)


def graphical_lassos(folder):
    for kind, orders in ORDERS.items():
        for order in orders:
            yield _graphical_lasso(f"{kind}, {order}", *sum_problems.covariance(kind, order))


def _robust_pca(name, M):
    import pyproximal
    from pyproximal.optimization.primal import ADMM

    weight, objective = len(M) ** -0.5, sum_problems.robust_pca(M)
    dual = vmip.minimize(objective, tol=TIGHT).multipliers[1].reshape(M.shape).clip(-weight, weight)
    bound = -np.sum(dual * M) / max(np.linalg.norm(dual, 2), 1)

    def error(x):
        L = x.reshape(M.shape)
        return (np.linalg.norm(L, "nuc") + weight * abs(L - M).sum()) / bound - 1

    def by_pyproximal(step, **options):
        proxes = pyproximal.Nuclear(M.shape), pyproximal.L1(weight, g=M.ravel())
        return ADMM(*proxes, np.zeros(M.size), step, **options)[0]

    least, solvers = LONGEST, {"vmip": lambda tol: vmip.minimize(objective, tol=tol).x}
    for step in abs(M).mean() * RELATIVE_STEPS:
        seconds, count = race_to_accuracy(partial(by_pyproximal, step), error, least)
        if seconds < least:
            least = seconds
            solvers["PyProximal"] = lambda tol, step=step, n=count: by_pyproximal(step, niter=n)
    return Case(name, solvers, error, (ACCURACY,), TOLERANCES, longest=LONGEST)


def robust_pcas(folder):
    for name, noise in (("500 × 500", 0.0), ("500 × 500, with dense noise", 0.1)):
        yield _robust_pca(name, sum_problems.corrupted_matrix(500, noise))


SUITES = {"covariance": graphical_lassos, "pca": robust_pcas}
