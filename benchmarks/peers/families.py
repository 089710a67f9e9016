"""Poisson and multinomial regression with an L1 penalty, to a duality gap.

The gap is relative to the null deviance, and is taken at the best intercepts for the coefficients.
"""

from functools import partial

import numpy as np
from scipy import sparse, special

import vmip

from ..problems import DESIGNS, classes_for, counts_for
from .race import Case
from .regression import MANY, approach, by_adelie, datasets

FRACTIONS = (0.1, 0.01)  # of the least alpha that gives w = 0
COUNTED = (
    "communities_crime",
    "california_housing",
    "leukemia",
    "a9a",
    "news20_basehock",
    *DESIGNS,
)
CLASSES = 5  # for the data sets whose labels are generated
RACE = {"accuracies": (1e-6,), "longest": 4.0, "patience": 6.0}


def _means(fit, y):
    means = np.exp(fit - fit.max())
    return means * (y.sum() / means.sum())


def poisson_gap(X, y, offset, alpha, w):
    means = _means(X @ np.ravel(w) + offset, y)
    dual = y + (means - y) * min(1, len(y) * alpha / abs(X.T @ (y - means)).max())
    primal = np.mean(means - special.xlogy(y, means)) + alpha * abs(w).sum()
    null = special.kl_div(y, _means(offset, y)).mean()
    return (primal - np.mean(dual + special.entr(dual) + (dual - y) * offset)) / null


def _chances(fit, Y):
    """Return the probabilities at the best intercepts, by damped Newton steps."""
    fit = fit - fit.mean(axis=0) + np.log(Y.mean(axis=0))
    for _ in range(200):
        P = special.softmax(fit, axis=1)
        hessian = np.diag(P.sum(axis=0)) - P.T @ P + 1
        step = np.linalg.solve(hessian, (Y - P).sum(axis=0))
        if abs(step).max() < 1e-12:
            break
        fit = fit + step / max(1, 2 * abs(step).max())
    return P


def multinomial_gap(X, Y, alpha, W):
    P = _chances(X @ W.T, Y)
    dual = Y + (P - Y) * min(1, len(Y) * alpha / abs(X.T @ (Y - P)).max())
    primal = -special.xlogy(Y, P).sum() / len(Y) + alpha * abs(W).sum()
    return (primal - special.entr(dual).sum() / len(Y)) / special.entr(Y.mean(axis=0)).sum()


def poisson_solvers(X, y, offset, alpha, top):
    import adelie
    import glum
    from skglm import datafits, penalties, solvers

    def by_glum(tol):
        options = {"alpha": alpha, "l1_ratio": 1, "gradient_tol": tol, "max_iter": 1000}
        model = glum.GeneralizedLinearRegressor(family="poisson", **options)
        return model.fit(X, y, offset=offset).coef_

    def by_skglm(tol):
        solver = solvers.ProxNewton(tol=tol, max_iter=1000, fit_intercept=True)
        return solver.solve(X, y, datafits.Poisson(), penalties.L1(alpha))[0][:-1]

    def by_path(alphas, tol):
        return by_adelie(X, y, alphas, tol, glm=adelie.glm.poisson(y), offsets=offset)[-1]

    return {
        "vmip": lambda tol: vmip.poisson(X, y, alpha, offset=offset, tol=tol).coef,
        "adelie path": partial(by_path, approach(alpha, top)),
        "adelie": partial(by_path, [alpha]),
        **({} if offset.any() else {"skglm": by_skglm}),  # which takes no offset
        # glum forms a dense matrix of all features, and is far behind where they are many.
        **({"glum": by_glum} if X.shape[1] <= 8000 else {}),
    }


class _EachClassApart:
    """adelie multiplies the groups' starts by the number of classes. This gives groups of one."""

    def __init__(self, features):
        self.features = features

    def __mul__(self, count):
        return np.arange(self.features * count)


def multinomial_solvers(X, Y, alpha, top):
    import adelie
    from sklearn.linear_model import LogisticRegression

    (n, p), count, labels = X.shape, Y.shape[1], Y.argmax(axis=1)

    def by_path(alphas, tol):
        # Its loss is over the number of classes.
        options = {"groups": _EachClassApart(p), "penalty": np.ones(p * count)}
        glm = adelie.glm.multinomial(Y)
        return (
            by_adelie(X, Y, np.divide(alphas, count), tol, glm=glm, **options)[-1].reshape(p, -1).T
        )

    def by_saga(tol):
        model = LogisticRegression(
            C=1 / (n * alpha), l1_ratio=1, solver="saga", tol=tol, max_iter=MANY
        )
        return model.fit(by_rows, labels).coef_

    by_rows = X.tocsr() if sparse.issparse(X) else np.ascontiguousarray(X)
    return {
        "vmip": lambda tol: vmip.multinomial(X, labels, alpha, tol=tol).coef,
        "adelie path": partial(by_path, approach(alpha, top)),
        "adelie": partial(by_path, [alpha]),
        "scikit-learn": by_saga,
    }


def poisson(folder):
    """The counts are generated. Only the first alpha has an offset, so that skglm takes part."""
    rng = np.random.default_rng(0)
    X, y = np.asfortranarray(rng.standard_normal((30, 20))), rng.poisson(1, 30) * 1.0
    # Only skglm compiles just in time. glum must not run yet: its OpenMP would hang after a fork.
    for matrix in (X, sparse.csc_matrix(X)):
        poisson_solvers(matrix, y, np.zeros(30), 0.1, 1)["skglm"](1e-6)
    for name, X, response in datasets(folder, COUNTED):
        y, exposure = counts_for(response)
        for fraction, offset in zip(FRACTIONS, (exposure, 0 * exposure), strict=True):
            top = abs(X.T @ (y - _means(offset, y))).max() / len(y)
            arguments = X, y, offset, fraction * top
            solvers, error = poisson_solvers(*arguments, top), partial(poisson_gap, *arguments)
            yield Case(f"{name} {fraction}", solvers, error, **RACE)


def labelled(folder):
    from sklearn import datasets as shipped
    from sklearn.preprocessing import scale

    for name in ("iris", "wine", "digits"):
        X, y = getattr(shipped, f"load_{name}")(return_X_y=True)
        yield name, np.asfortranarray(scale(X) if name == "wine" else X), y
    for name, X, _ in datasets(folder, ("leukemia", "a9a", "news20_basehock", *DESIGNS)):
        yield name, X, classes_for(X, CLASSES)


def multinomial(folder):
    for name, X, y in labelled(folder):
        Y = (y[:, None] == np.unique(y)) * 1.0
        top = abs(X.T @ (Y - Y.mean(axis=0))).max() / len(y)
        for fraction in FRACTIONS:
            arguments = X, Y, fraction * top
            solvers, error = (
                multinomial_solvers(*arguments, top),
                partial(multinomial_gap, *arguments),
            )
            yield Case(f"{name} {fraction}", solvers, error, **RACE | {"patience": 4.0})


SUITES = {"poisson": poisson, "multinomial": multinomial}
