"""Sparse regression, to a duality gap relative to the null objective.

Every solver gets the same X, by columns, which is what the peers prefer.
"""

from functools import partial

import numpy as np
from scipy import sparse, special

import vmip

from ..problems import DESIGNS, load_regression
from .race import Case

FRACTIONS = (0.1, 0.01, 0.001)  # of the least alpha that gives w = 0
CLASSIFICATION = ("leukemia", "spambase", "a9a", "news20_basehock", *DESIGNS)
GROUP = 5
MANY = 10**6


def datasets(folder, names=None):
    makers = {
        path.stem: partial(load_regression, path)
        for path in sorted(folder.glob("regression/*.npz"))
    }
    for name, make in (makers | DESIGNS).items():
        if names is None or name in names:
            X, y = make()
            yield name, sparse.csc_matrix(X) if sparse.issparse(X) else np.asfortranarray(X), y


def _lengths(v, group):
    return np.linalg.norm(v.reshape(-1, group), axis=1)


def squared_gap(X, y, alpha, group, w):
    y, fit = y - y.mean(), X @ w
    r = y - fit + fit.mean()
    dual = r * min(1, len(y) * alpha / _lengths(X.T @ r, group).max())
    primal = r @ r / 2 + len(y) * alpha * _lengths(w, group).sum()
    return (primal - dual @ y + dual @ dual / 2) / (y @ y / 2)


def logistic_gap(X, y, alpha, w):
    """The intercept is set to its best value, so that no solver is judged on its own."""
    fit, share = X @ w, np.mean(y > 0)
    intercept = np.log(share / (1 - share)) - np.mean(fit)
    for _ in range(100):
        doubt = special.expit(-y * (fit + intercept))
        move = np.clip(y @ doubt / (doubt @ (1 - doubt)), -0.5, 0.5)
        if abs(move) < 1e-13:
            break
        intercept += move
    doubt *= min(1, len(y) * alpha / abs(X.T @ (y * doubt)).max())
    primal = np.logaddexp(0, -y * (fit + intercept)).mean() + alpha * abs(w).sum()
    dual = np.mean(special.entr(doubt) + special.entr(1 - doubt))
    return (primal - dual) / (special.entr(share) + special.entr(1 - share))


def largest_alpha(X, y, group=1):
    return _lengths(X.T @ (y - y.mean()), group).max() / len(y)


def by_adelie(X, y, alphas, tol, *, binomial=False, group=1, glm=None, **options):
    import adelie

    if glm is None:
        glm = adelie.glm.binomial((y > 0) * 1.0) if binomial else adelie.glm.gaussian(y)
        options |= {
            "groups": np.arange(0, X.shape[1], group),
            "penalty": np.ones(X.shape[1] // group),
        }
    state = adelie.grpnet(
        adelie.matrix.sparse(X) if sparse.issparse(X) else X,
        glm,
        lmda_path=np.asarray(alphas),
        tol=tol**1.5,  # its tolerance is on squared changes
        irls_tol=tol**1.5,
        max_iters=MANY,
        early_exit=False,
        progress_bar=False,
        **options,
    )
    coefs = state.betas.toarray()
    return coefs if len(coefs) == len(alphas) else np.zeros((len(alphas), coefs.shape[1]))


def approach(alpha, top):
    """A short path to alpha, on which adelie is often faster than on alpha alone."""
    return np.geomspace(top, alpha, 2 + round(4 * np.log10(top / alpha)))


def fitted(kind, X, y, *arguments, **options):
    return lambda tol: kind(*arguments, tol=tol, **options).fit(X, y).coef_.ravel()


def _sklearn_path(X, y, alphas, precompute, tol):
    from sklearn.linear_model import lasso_path

    options = {"alphas": alphas, "tol": tol, "max_iter": MANY, "check_input": False}
    means, y = np.asarray(X.mean(axis=0)).ravel(), y - y.mean()
    if sparse.issparse(X):
        options |= {"X_offset": means, "X_scale": np.ones(len(means)), "precompute": False}
        return lasso_path(X, y, **options)[1].T
    X = X - means
    options |= {"precompute": X.T @ X, "Xy": X.T @ y} if precompute else {"precompute": False}
    return lasso_path(X, y, **options)[1].T


def sklearn_solvers(X, y, alphas):
    solvers = {"scikit-learn": partial(_sklearn_path, X, y, alphas, False)}
    if not sparse.issparse(X) and X.shape[1] <= 2000:
        solvers = {"scikit-learn Gram": partial(_sklearn_path, X, y, alphas, True)} | solvers
    return solvers


def lasso_solvers(X, y, alpha):
    import celer
    import skglm

    path = approach(alpha, largest_alpha(X, y))
    return {
        "vmip": lambda tol: vmip.lasso(X, y, alpha, tol=tol).coef,
        "celer": fitted(celer.Lasso, X, y, alpha, max_iter=1000),
        "adelie path": lambda tol: by_adelie(X, y, path, tol)[-1],
        "adelie": lambda tol: by_adelie(X, y, [alpha], tol),
        "skglm": fitted(skglm.Lasso, X, y, alpha, max_iter=1000),
        **sklearn_solvers(X, y, np.array([alpha])),
    }


def path_solvers(X, y, alphas):
    import celer
    import skglm

    def by_warm_starts(kind, tol):
        model = kind(tol=tol, max_iter=1000, warm_start=True)
        return [model.set_params(alpha=alpha).fit(X, y).coef_.copy() for alpha in alphas]

    def by_celer(tol):
        means, options = np.asarray(X.mean(axis=0)).ravel(), {"alphas": alphas, "tol": tol}
        if sparse.issparse(X):
            options |= {"X_offset": means, "X_scale": np.ones(len(means))}
        centred = X if sparse.issparse(X) else X - means
        return celer.celer_path(centred, y - y.mean(), "lasso", max_iter=1000, **options)[1].T

    return {
        "vmip": lambda tol: vmip.lasso_path(X, y, alphas=alphas, tol=tol).coefs,
        "adelie": partial(by_adelie, X, y, alphas),
        "skglm": partial(by_warm_starts, skglm.Lasso),
        "celer": by_celer,
        **sklearn_solvers(X, y, alphas),
    }


def logistic_solvers(X, y, alpha):
    import skglm
    from sklearn.linear_model import LogisticRegression

    path = approach(alpha, largest_alpha(X, y / 2))
    # liblinear penalises the intercept, which a large scaling makes negligible.
    options = {"solver": "liblinear", "l1_ratio": 1, "intercept_scaling": 1e5, "max_iter": 10**4}
    return {
        "vmip": lambda tol: vmip.logistic(X, y, alpha, tol=tol).coef,
        "skglm": fitted(skglm.SparseLogisticRegression, X, y, alpha, max_iter=1000),
        "adelie path": lambda tol: by_adelie(X, y, path, tol, binomial=True)[-1],
        "adelie": lambda tol: by_adelie(X, y, [alpha], tol, binomial=True),
        "liblinear": fitted(LogisticRegression, X, y, C=1 / (alpha * len(y)), **options),
    }


def group_solvers(X, y, alpha):
    import celer
    import skglm

    path = approach(alpha, largest_alpha(X, y, GROUP))
    return {
        "vmip": lambda tol: vmip.group_lasso(X, y, GROUP, alpha, tol=tol).coef,
        "adelie path": lambda tol: by_adelie(X, y, path, tol, group=GROUP)[-1],
        "adelie": lambda tol: by_adelie(X, y, [alpha], tol, group=GROUP),
        "skglm": fitted(skglm.GroupLasso, X, y, GROUP, alpha, max_iter=1000),
        "celer": fitted(celer.GroupLasso, X, y, GROUP, alpha, max_iter=1000),
    }


def warm_up(make_solvers, alpha):
    """Let the just-in-time compilers work, on a dense and on a sparse problem."""
    rng = np.random.default_rng(0)
    X, y = np.asfortranarray(rng.standard_normal((30, 20))), np.sign(rng.standard_normal(30))
    for matrix in (X, sparse.csc_matrix(X)):
        for solver in make_solvers(matrix, y, alpha).values():
            solver(1e-6)


def flat(gap, w):
    return gap(np.ravel(w))


def lasso(folder):
    warm_up(lasso_solvers, 0.01)
    for name, X, y in datasets(folder):
        for fraction in FRACTIONS:
            alpha = fraction * largest_alpha(X, y)
            error = partial(flat, partial(squared_gap, X, y, alpha, 1))
            yield Case(f"{name} {fraction}", lasso_solvers(X, y, alpha), error)


def worst_gap(X, y, alphas, coefs):
    return max(squared_gap(X, y, alpha, 1, w) for alpha, w in zip(alphas, coefs, strict=True))


def path(folder):
    warm_up(path_solvers, np.array([0.1, 0.01]))
    for name, X, y in datasets(folder):
        alphas = largest_alpha(X, y) * np.geomspace(
            1, 1e-3 if X.shape[0] > X.shape[1] else 1e-2, 100
        )
        yield Case(name, path_solvers(X, y, alphas), partial(worst_gap, X, y, alphas))


def logistic(folder):
    warm_up(logistic_solvers, 0.01)
    for name, X, y in datasets(folder, CLASSIFICATION):
        y = np.where(y > 0, 1.0, -1.0)
        for fraction in FRACTIONS:
            alpha = fraction * largest_alpha(X, y / 2)
            error = partial(flat, partial(logistic_gap, X, y, alpha))
            yield Case(f"{name} {fraction}", logistic_solvers(X, y, alpha), error)


def group(folder):
    warm_up(group_solvers, 0.01)
    for name, X, y in datasets(folder):
        X = X[:, : X.shape[1] // GROUP * GROUP]
        for fraction in FRACTIONS:
            alpha = fraction * largest_alpha(X, y, GROUP)
            error = partial(flat, partial(squared_gap, X, y, alpha, GROUP))
            yield Case(f"{name} {fraction}", group_solvers(X, y, alpha), error)


SUITES = {"lasso": lasso, "path": path, "logistic": logistic, "group": group}
