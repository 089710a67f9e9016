"""`vmip.solve` at its defaults, on the problems that need no data folder."""

import warnings

import numpy as np
from scipy import fft, signal
from scipy.sparse.linalg import LinearOperator

import vmip

from . import general_problems
from .problems import SMOKE, respond, sized

MAX_ITER = 20 if SMOKE else 20_000


def quietly(problem):
    """A solve that does not end shows as MAX_ITER iterations."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", vmip.ConvergenceWarning)
        return problem.solve(max_iter=MAX_ITER)


class General:
    params = tuple(name for name in general_problems.WITHOUT_FOLDER if "large" not in name)
    param_names = ("problem",)

    def setup(self, name):
        self.problem = general_problems.load(name)

    def time_solve(self, name):
        quietly(self.problem)

    def track_iterations(self, name):
        return quietly(self.problem).iterations

    def track_factorizations(self, name):
        return quietly(self.problem).work["factorizations"]

    def track_products(self, name):
        return quietly(self.problem).work["products"]

    track_iterations.unit = "iterations"
    track_products.unit = "products"
    track_factorizations.unit = "factorizations"


class LargeGeneral(General):
    params = tuple(name for name in general_problems.WITHOUT_FOLDER if "large" in name)
    timeout = 600


def correlated_operator(samples, features, correlation, factors):
    """Return a design that is never formed, whose columns correlate along a line and by factors.

    Its rows are a random choice from a cosine transform of the filtered coefficients.
    """
    rng = np.random.default_rng(0)
    size = max(samples, features)
    signs, rows = rng.choice([-1.0, 1.0], size), rng.choice(size, samples, replace=False)
    taps = [np.sqrt(1 - correlation**2)], [1, -correlation]
    scores = rng.standard_normal((samples, factors)) / size**0.5
    loadings = rng.standard_normal((factors, features)) / np.arange(1, factors + 1)[:, None]

    def apply(w):
        w = w.ravel()
        mixed = np.pad(signal.lfilter(*taps, w), (0, size - features))
        return fft.dct(signs * mixed, norm="ortho")[rows] + scores @ (loadings @ w)

    def adjoint(r):
        r = r.ravel()
        spread = np.bincount(rows, r, size)
        mixed = (signs * fft.idct(spread, norm="ortho"))[:features]
        return signal.lfilter(*taps, mixed[::-1])[::-1] + (r @ scores) @ loadings

    return LinearOperator((samples, features), apply, adjoint, dtype=float)


class LargeOperatorLasso:
    """As a matrix, each design would take 6 GB."""

    params = (("tall", "wide"), ("neighbours", "factors"))
    param_names = ("shape", "correlation")
    timeout = 600

    def setup(self, shape, correlation):
        sides = sized(40_000), sized(20_000)
        mixing = {"neighbours": (0.9, 0), "factors": (0.5, 20)}[correlation]
        X = correlated_operator(*(sides if shape == "tall" else sides[::-1]), *mixing)
        y = respond(X, np.random.default_rng(0), sides[1] // 50)
        self.problem = general_problems.lasso(X, y)

    def track_products(self, shape, correlation):
        return quietly(self.problem).work["products"]

    track_products.unit = "products"
