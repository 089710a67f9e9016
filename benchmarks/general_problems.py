"""Problems for `vmip.solve`, on unscaled data. asv and the peer benchmark share them."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from sklearn import datasets

import vmip
from vmip import functions as fn

from .problems import dense_design, load_regression, sized


@dataclass
class Problem:
    """Minimize f(Kw) + g(w) + constant. Without K, f and g take the same vector."""

    f: fn.Function
    g: fn.Function
    K: object = None
    constant: float = 0.0  # makes a relative error in the objective meaningful
    operator: bool = False  # vmip sees the data only through products

    def arguments(self):
        """Return the arguments of `vmip.solve`."""
        if self.K is not None:
            B = aslinearoperator(-self.K) if self.operator else -self.K
            return {"f": self.f, "g": self.g, "B": B}
        g = type(self.g)(aslinearoperator(self.g.X), self.g.d) if self.operator else self.g
        return {"f": self.f, "g": g}

    def solve(self, **options):
        return vmip.solve(**self.arguments(), **options)

    def answer(self, result):
        """Return w, from the variable whose function has the zeros or the bounds."""
        return result.x if self.K is None and not hasattr(self.f, "X") else result.y


class SquaredHinge(fn.Custom):
    """½ ‖max(1 − Xw, 0)‖², as a user would write it."""

    def __init__(self, X):
        def shortfall(w):
            return np.maximum(1 - X @ w, 0)

        super().__init__(
            lambda w: shortfall(w) @ shortfall(w) / 2, gradient=lambda w: -X.T @ shortfall(w)
        )
        self.X = X


def with_ones(X):
    ones = np.ones((X.shape[0], 1))
    return sparse.hstack([X, ones], format="csr") if sparse.issparse(X) else np.c_[X, ones]


def slopes(X, weight):
    """Return this weight for each column, and none for the intercept."""
    return np.r_[np.full(X.shape[1], weight), 0.0]


def l1_logistic(X, y):
    return Problem(fn.L1(slopes(X, 0.002 * len(y))), fn.Logistic(with_ones(X), y))


def linear_svm(X, y):
    return Problem(fn.Hinge(), fn.SquaredL2(slopes(X, 1.0)), y[:, None] * with_ones(X))


def squared_hinge(X, y):
    return Problem(fn.L1(slopes(X, 1.0)), SquaredHinge(y[:, None] * with_ones(X)))


def logistic_in_a_ball(X, y):
    return Problem(fn.Logistic(None, y), fn.L2Ball(3.0), with_ones(X))


def kernel_svm(X, y, samples):
    """The dual problem, with a Gaussian kernel and no intercept."""
    X, y = X[:samples], np.where(y[:samples] < 5, 1.0, -1.0)
    squares = np.sum(X**2, axis=1)
    kernel = np.exp((2 * X @ X.T - squares - squares[:, None]) / (X.shape[1] * X.var()))
    return Problem(fn.Box(0.0, 1.0), fn.Quadratic(y[:, None] * kernel * y, -1.0))


def fused_logistic(X, y):
    """The spectra are standardized."""
    identity = sparse.eye_array(X.shape[1], format="csr")
    K = sparse.vstack([identity[1:] - identity[:-1], identity], format="csr")
    penalty = fn.BlockSum([fn.L1(1.0), fn.L1(0.1)], [X.shape[1] - 1, X.shape[1]])
    return Problem(penalty, fn.Logistic((X - X.mean(axis=0)) / X.std(axis=0), y > np.median(y)), K)


def square_root_lasso(X, y):
    centred = y - y.mean()
    top = abs(X.T @ centred).max() / np.linalg.norm(centred)
    return Problem(fn.GroupL2(len(y)).shift(y), fn.L1(slopes(X, 0.05 * top)), with_ones(X))


def mixture(X, y):
    """Write the first sample as a mixture of the others."""
    return Problem(fn.Simplex(), fn.LeastSquares(X[1:].T, X[0]))


def deviations_with_groups(X, y):
    groups = np.arange(X.shape[1]).reshape(-1, 3).tolist()
    top = np.linalg.norm((X.T @ np.sign(y - np.median(y))).reshape(-1, 3), axis=1).max()
    return Problem(fn.L1().shift(y), fn.GroupL2(groups, 0.02 * top), with_ones(X))


def huber_elastic_net(X, y):
    delta = 0.3 * y.std()
    return Problem(fn.ElasticNet(slopes(X, 1.0)), fn.Huber(with_ones(X), y, delta=delta))


def quantile_regression(X, y):
    return Problem(fn.Quantile(0.1).shift(y), fn.Zero(), with_ones(X))


def bounded_huber(X, y):
    """Every fitted value must lie between two quantiles of the response."""
    terms = [fn.Huber(None, y, delta=0.3 * y.std()), fn.Box(*np.quantile(y, [0.1, 0.9]))]
    K = np.vstack([with_ones(X)] * 2)
    return Problem(fn.BlockSum(terms, [len(y)] * 2), 50 * fn.L1(slopes(X, 1.0)), K)


def poisson_lasso(X, y):
    saturated = np.sum(y - y * np.log(y))
    return Problem(fn.L1(slopes(X, len(y))), fn.Poisson(with_ones(X), y), constant=-saturated)


def non_negative_least_squares(X, y):
    return Problem(fn.LeastSquares(X, y), fn.NonNegative())


def robust_pca(X, y):
    M = X[:40]
    return Problem(fn.NuclearNorm(M.shape), fn.L1(len(M) ** -0.5).shift(M.ravel()))


def basis_pursuit_denoising(X, y):
    y = y - y.mean()  # the columns are centred, and could not fit the mean
    return Problem(fn.L2Ball(0.3 * np.linalg.norm(y)).shift(y), fn.L1(), X)


def group_lasso(X, y):
    groups = np.arange(X.shape[1]).reshape(-1, 5).tolist()
    top = np.linalg.norm((X.T @ (y - y.mean())).reshape(-1, 5), axis=1).max()
    return Problem(fn.GroupL2(groups, 0.1 * top), fn.LeastSquares(with_ones(X), y))


def lasso(X, y, fraction=0.01):
    return Problem(fn.L1(fraction * abs(X.T @ y).max()), fn.LeastSquares(X, y))


def deblurring(X, y):
    """Restore a noisy, blurred sheet of nine digits, whose pixels are not negative."""
    image = X[:9].reshape(3, 3, 8, 8).transpose(0, 2, 1, 3).ravel()
    offsets = np.arange(-3, 4)
    taps = np.exp(-(offsets**2) / 2.0)
    line = sparse.diags_array(taps / taps.sum(), offsets=offsets, shape=(24, 24))
    blur = sparse.kron(line, line, format="csr")
    data = blur @ image + 0.1 * np.random.default_rng(0).standard_normal(len(image))
    return Problem(fn.NonNegative(), fn.LeastSquares(blur, data))


def as_operator(make):
    return lambda X, y: replace(make(X, y), operator=True)


def _classes(load):
    X, y = load(return_X_y=True)
    return X, np.where(y == 1, 1.0, -1.0)


BUNDLED = {
    "breast_cancer": partial(_classes, datasets.load_breast_cancer),
    "wine": partial(_classes, datasets.load_wine),
    "diabetes": partial(datasets.load_diabetes, return_X_y=True, scaled=False),
    "digits": partial(datasets.load_digits, return_X_y=True),
    "correlated": partial(dense_design, sized(300), sized(600), 0.9),
}
_TABLE = [
    ("L1 logistic", "breast_cancer", l1_logistic),
    ("linear SVM", "breast_cancer", linear_svm),
    ("fused logistic", "gasoline", fused_logistic),
    ("square-root lasso", "gasoline", square_root_lasso),
    ("least squares on the simplex", "gasoline", mixture),
    ("absolute deviations with groups", "communities_crime", deviations_with_groups),
    ("Huber elastic net", "communities_crime", huber_elastic_net),
    ("quantile regression", "diabetes", quantile_regression),
    ("bounded Huber fit", "diabetes", bounded_huber),
    ("Poisson lasso", "diabetes", poisson_lasso),
    ("non-negative least squares", "digits", non_negative_least_squares),
    ("kernel SVM", "digits", partial(kernel_svm, samples=sized(500))),
    ("squared hinge", "wine", squared_hinge),
    ("robust PCA", "wine", robust_pca),
    ("basis pursuit denoising", "leukemia", basis_pursuit_denoising),
    ("group lasso", "bardet", group_lasso),
    ("logistic in a ball", "spambase", logistic_in_a_ball),
    ("operator lasso", "correlated", as_operator(lasso)),
    ("operator lasso", "news20_basehock", as_operator(partial(lasso, fraction=0.05))),
    ("operator deblurring", "digits", as_operator(deblurring)),
    # These have at least ten times the entries of the same model above.
    ("large L1 logistic", "a9a", l1_logistic),
    ("large linear SVM", "spambase", linear_svm),
    ("large quantile regression", "california_housing", quantile_regression),
    ("large kernel SVM", "digits", partial(kernel_svm, samples=sized(1600))),
]
PROBLEMS = {f"{model}, {data}": (data, make) for model, data, make in _TABLE}
WITHOUT_FOLDER = tuple(name for name, (data, _) in PROBLEMS.items() if data in BUNDLED)


def load(name, folder=None):
    """Return the problem, or None if its data should be in the folder and are not."""
    data, make = PROBLEMS[name]
    if data in BUNDLED:
        return make(*BUNDLED[data]())
    path = folder and folder / "regression" / f"{data}.npz"
    return make(*load_regression(path)) if path and path.exists() else None
