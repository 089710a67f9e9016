"""The lasso on large designs: sparse with a large support, and tall and dense."""

from functools import partial

import numpy as np

from ..problems import dense_design, respond, sparse_design
from .race import TOLERANCES, Case
from .regression import (
    flat,
    largest_alpha,
    lasso_solvers,
    path_solvers,
    squared_gap,
    warm_up,
    worst_gap,
)

TALL = ((20_000, 300), (200_000, 100), (30_000, 1000))
# The loosest tolerances are never enough, and on these sizes each try takes seconds.
RACE = {"accuracies": (1e-6,), "tolerances": TOLERANCES[2:], "patience": 5.0}


def _one_fit(name, X, y, fraction):
    alpha = fraction * largest_alpha(X, y)
    error = partial(flat, partial(squared_gap, X, y, alpha, 1))
    return Case(f"{name} {fraction}", lasso_solvers(X, y, alpha), error, **RACE)


def large_sparse(folder):
    """100,000 × 1,000,000 with ten million entries. The supports are of 50,000 to 75,000."""
    warm_up(lasso_solvers, 0.01)
    X, y = sparse_design(100_000, 1_000_000, 10)
    for fraction in (0.01, 0.005):
        yield _one_fit("normal entries", X, y, fraction)
    rng = np.random.default_rng(1)
    X.data = rng.random(X.nnz)
    yield _one_fit("positive entries", X, respond(X, rng, 5000), 0.01)


def tall(folder):
    warm_up(lasso_solvers, 0.01)
    warm_up(path_solvers, np.array([0.1, 0.01]))
    for shape in TALL:
        (X, y), name = dense_design(*shape), "{} × {}".format(*shape)
        X = np.asfortranarray(X)
        for fraction in (0.01, 0.001):
            yield _one_fit(name, X, y, fraction)
        alphas = largest_alpha(X, y) * np.geomspace(1, 1e-3, 100)
        error = partial(worst_gap, X, y, alphas)
        yield Case(f"{name} path", path_solvers(X, y, alphas), error, **RACE)


SUITES = {"large_sparse": large_sparse, "tall": tall}
