"""Every entry point, on any shape, type, layout and scale, against Clarabel.

A problem is drawn in small whole numbers, which every type holds exactly, and solved by Clarabel as
it is. vmip gets it in other units. `solved` must mean the same optimum; few may end otherwise.
"""

import warnings
from collections import Counter
from dataclasses import dataclass
from functools import partial

import cvxpy as cp
import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import FORMS, optimum
from scipy import sparse

import vmip
import vmip.sklearn
from vmip import functions as fn
from vmip.cvxpy import VMIP

LAYOUTS = FORMS | {
    "frame": pd.DataFrame,
    "dia": sparse.dia_array,
    "dok": sparse.dok_array,
    "reversed": lambda X: X[::-1, ::-1].copy()[::-1, ::-1],
}
TYPES = (np.float64, np.float32, np.float16, np.int8, np.int64)
ACCURACY = 2e-5


@dataclass
class Draw:
    """X and y, and the units in which vmip gets them."""

    X: np.ndarray
    y: np.ndarray
    x_unit: float
    y_unit: float
    layout: str
    kind: type
    share: float  # the strength of a penalty
    flag: bool

    def matrix(self, X=None):
        X = (self.X if X is None else X) * self.x_unit
        if self.x_unit == 1 and not (self.kind is np.float16 and self.is_sparse()):
            X = X.astype(self.kind)
        return LAYOUTS[self.layout](X)

    def is_sparse(self):
        return sparse.issparse(LAYOUTS[self.layout](self.X))


@st.composite
def draws(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    rows, columns = draw(st.integers(1, 14)), draw(st.integers(1, 14))
    X = rng.integers(-4, 5, (rows, columns)) * (rng.random((rows, columns)) < rng.choice([0.3, 1]))
    if draw(st.booleans()):
        X[:, -1] = rng.choice([X[:, 0], np.zeros(rows), np.ones(rows)])
    units = st.just(0) | st.integers(-8, 8)
    return Draw(
        X.astype(float),
        rng.integers(-9, 10, rows).astype(float),
        10.0 ** draw(units),
        10.0 ** draw(units),
        draw(st.sampled_from(list(LAYOUTS))),
        draw(st.sampled_from(TYPES)),
        draw(st.sampled_from([0.01, 0.3, 3.0])),
        draw(st.booleans()),
    )


def holds(check):
    """Run a check, which returns a status, on many draws."""
    statuses = Counter()

    @given(draws())
    def run(case):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", vmip.ConvergenceWarning)
            statuses[check(case) in ("solved", "infeasible", "unbounded")] += 1

    run()
    assert statuses[False] <= 0.1 * statuses[True]


def agrees(result, objective, variables, values, constraints=(), size=1.0):
    """Compare the objective at vmip's point with the optimum, and return the status."""
    if result.status != "solved":
        assert result.status in ("max_iter", "numerical_error")
        return result.status
    best = optimum(objective, *constraints)
    for variable, value in zip(variables, values, strict=True):
        variable.value = value
    assert objective.value == pytest.approx(best, abs=ACCURACY * max(abs(best), size))
    assert all(np.max(each.violation()) <= 1e-4 for each in constraints)
    return result.status


def halves(p):
    return [list(range(p // 2 + 1)), list(range(p // 2, p))]


def differences(p):
    return np.diff(np.eye(p + 1, p), axis=0)


# Each model: its further arguments for p features, and its penalty.
REGRESSIONS = {
    "lasso": (lambda p: {}, cp.norm1),
    "logistic": (lambda p: {}, cp.norm1),
    "multi_task_lasso": (lambda p: {}, cp.norm1),
    "quantile_lasso": (lambda p: {}, cp.norm1),
    "huber_lasso": (lambda p: {}, cp.norm1),
    "constrained_lasso": (lambda p: {"constraint": "sum_zero"}, cp.norm1),
    "group_lasso": (
        lambda p: {"groups": np.arange(p) % 2},
        lambda w: sum(cp.norm2(w[k::2]) for k in range(min(w.size, 2))),
    ),
    "overlapping_group_lasso": (
        lambda p: {"groups": halves(p)},
        lambda w: sum(cp.norm2(w[group]) for group in halves(w.size)),
    ),
    "fused_lasso": (
        lambda p: {"l1_ratio": 0.5},
        lambda w: (cp.norm1(w) + (cp.norm1(cp.diff(w)) if w.size > 1 else 0)) / 2,
    ),
    "generalized_lasso": (
        lambda p: {"D": differences(p)},
        lambda w: cp.norm1(differences(w.size) @ w),
    ),
}
ESTIMATORS = {
    name: name.title().replace("_", "") if name != "logistic" else "SparseLogisticRegression"
    for name in REGRESSIONS
}


@dataclass
class Fitted:
    status: str
    coef: np.ndarray
    intercept: float


def fitted(name, entry, X, y, alpha, options):
    if entry == "estimator":
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", vmip.ConvergenceWarning)
            model = getattr(vmip.sklearn, ESTIMATORS[name])(alpha=alpha, **options).fit(X, y)
        unfinished = any(issubclass(each.category, vmip.ConvergenceWarning) for each in caught)
        return Fitted("max_iter" if unfinished else "solved", model.coef_, model.intercept_)
    if entry == "path":
        path = getattr(vmip, f"{name}_path")(X, y, alphas=[3 * alpha, alpha], **options)
        return Fitted(path.status, path.coefs[1], path.intercepts[1])
    return getattr(vmip, name)(X, y, alpha=alpha, **options)


@pytest.mark.parametrize("entry", ["function", "path", "estimator"])
@pytest.mark.parametrize("name", REGRESSIONS)
def test_regression(name, entry):
    def check(case):
        if name == "logistic":
            case.X, case.y_unit = np.vstack([case.X, case.X[:1] * [[1], [-1]]]), 1.0
            case.y = np.r_[np.where(case.y > 0, 1, -1), 1, -1]
        if entry == "estimator" and case.layout == "operator":
            case.layout = "c"
        (n, p), (more, penalty) = case.X.shape, REGRESSIONS[name]
        w, b = cp.Variable(p), cp.Variable()
        fit = case.X @ w + b * case.flag
        losses = {
            "logistic": cp.logistic(-cp.multiply(case.y, fit)),
            "quantile_lasso": cp.abs(case.y - fit) / 2,
            "huber_lasso": cp.huber(case.y - fit, 2.0) / 2,
        }
        objective = cp.sum(losses.get(name, (case.y - fit) ** 2 / 2)) / n + case.share * penalty(w)
        options = more(p) | {"fit_intercept": case.flag}
        options |= {"delta": 2 * case.y_unit} if name == "huber_lasso" else {}
        alpha = case.share * case.x_unit * (1 if name == "quantile_lasso" else case.y_unit)
        y = (case.y[:, None] if name == "multi_task_lasso" else case.y) * case.y_unit
        result = fitted(name, entry, case.matrix(), y, alpha, options)
        values = np.ravel(result.coef) * case.x_unit, np.ravel(result.intercept)[0]
        constraints = [cp.sum(w) == 0] if name == "constrained_lasso" else []
        size = 1 if name == "logistic" else np.mean(case.y**2) + 1e-3
        return agrees(
            result, objective, (w, b), [v / case.y_unit for v in values], constraints, size
        )

    holds(check)


def test_chunked_lasso():
    def check(case):
        w, b = cp.Variable(case.X.shape[1]), cp.Variable()
        loss = cp.sum_squares(case.y - case.X @ w - b) / (2 * len(case.y))
        X = da.from_array(case.X * case.x_unit, chunks=(8, 5))
        X = X.map_blocks(sparse.csr_array) if case.flag else X
        alpha = case.share * case.x_unit * case.y_unit
        with dask.config.set(scheduler="synchronous"):
            result = vmip.lasso(X, case.y * case.y_unit, alpha, max_iter=2000)
        values = result.coef * case.x_unit / case.y_unit, result.intercept / case.y_unit
        objective = loss + case.share * cp.norm1(w)
        return agrees(result, objective, (w, b), values, size=np.mean(case.y**2) + 1e-3)

    holds(check)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_trend_filter(order):
    def check(case):
        data = case.X.ravel()[:40]
        x, D = cp.Variable(len(data)), np.diff(np.eye(len(data)), order + 1, axis=0)
        objective = cp.sum_squares(x - data) / 2 + (case.share * cp.norm1(D @ x) if len(D) else 0)
        scaled = data.astype(case.kind) if case.y_unit == 1 else data * case.y_unit
        result = vmip.trend_filter(scaled, case.share * case.y_unit, order=order)
        return agrees(result, objective, [x], [result.x / case.y_unit])

    holds(check)


def variation(x, shape, isotropic):
    steps = [np.diff(np.eye(side), axis=0, append=np.eye(side)[-1:]) for side in shape]
    down, across = np.kron(steps[0], np.eye(shape[1])), np.kron(np.eye(shape[0]), steps[1])
    return cp.sum(cp.norm(cp.vstack([down @ x, across @ x]), 2 if isotropic else 1, axis=0))


def test_tv_denoise():
    def check(case):
        image = case.X[:6, :7]
        x = cp.Variable(image.size)
        objective = cp.sum_squares(x - image.ravel()) / 2
        objective += case.share * variation(x, image.shape, case.flag)
        data = case.matrix(image) if case.layout != "operator" else image * case.x_unit
        result = vmip.tv_denoise(data, case.share * case.x_unit, isotropic=case.flag)
        return agrees(result, objective, [x], [result.x.ravel() / case.x_unit])

    holds(check)


def test_tv_restore():
    def check(case):
        size = case.X.shape[1]
        x, shape = cp.Variable(size), (1, size) if size % 2 else (2, size // 2)
        objective = cp.sum_squares(case.X @ x - case.y) / 2 + case.share * variation(x, shape, True)
        weight, bounds = case.share * case.x_unit * case.y_unit, (0, None) if case.flag else None
        K, data = case.matrix(), case.y * case.y_unit
        result = vmip.tv_restore(K, data, weight, shape=shape, bounds=bounds, max_iter=20_000)
        value = result.x.ravel() * case.x_unit / case.y_unit
        return agrees(result, objective, [x], [value], [x >= 0] * case.flag)

    holds(check)


@pytest.mark.parametrize("entry", ["solve_qp", "QP", "cvxpy"])
def test_quadratic_programs(entry):
    def check(case):
        A, n = case.X, case.X.shape[1]
        root = np.eye(n)[: n // 2] if case.flag else np.triu(np.ones((n, n)))
        q, l = np.resize(case.y, n), case.y - 10 * case.share
        u = np.where(case.y % 3 == 0, np.inf, case.y)
        x = cp.Variable(n)
        objective = cp.quad_form(x, root.T @ root) / 2 + q @ x
        constraints = [A @ x >= l] + [A[i] @ x <= u[i] for i in np.flatnonzero(u < np.inf)]
        reference = cp.Problem(cp.Minimize(objective), constraints)
        reference.solve(solver=cp.CLARABEL)
        expected = reference.status.split("_")[0]
        if expected == "unbounded" and cp.Problem(cp.Minimize(0), constraints).solve("CLARABEL"):
            expected = "infeasible"  # a ray, but no point to start it from
        if entry == "cvxpy":
            scaled = cp.Problem(cp.Minimize(case.y_unit * objective), constraints)
            scaled.solve(solver=VMIP())
            result = scaled.solver_stats.extra_stats
            point = x.value
        else:
            P, rest = root.T @ root * case.y_unit, (l * case.x_unit, u * case.x_unit)
            solver = vmip.QP(P, -q, case.matrix(), *rest, max_iter=20_000)
            if entry == "QP":
                solver.solve()
                solver.update(q=q * case.y_unit)
                result = solver.solve()
            else:
                result = vmip.solve_qp(P, q * case.y_unit, case.matrix(), *rest, max_iter=20_000)
            point = result.x
        if result.status in ("infeasible", "unbounded"):
            assert result.status == expected or (
                case.layout == "operator" and expected != "optimal"
            )
            return result.status
        return agrees(result, objective, [x], [point], constraints)

    holds(check)


METRICS = ["auto", *(getattr(vmip.metrics, name)() for name in ("Exact", "BFGS", "LBFGS"))]
METRICS += [vmip.metrics.Scalar(), vmip.metrics.Linearized()]


@pytest.mark.parametrize("metric", METRICS, ids=str)
def test_solve(metric):
    def check(case):
        x, unit = cp.Variable(case.X.shape[1]), case.y_unit / case.x_unit
        objective, constraints = cp.sum_squares(case.X @ x - case.y) / 2, []
        if case.flag:
            f = fn.L1(case.share * case.x_unit * case.y_unit)
            objective += case.share * cp.norm1(x)
        else:
            f, constraints = fn.Box(-case.share * unit, unit), [x >= -case.share, x <= 1]
        g = fn.LeastSquares(case.matrix(), case.y * case.y_unit)
        result = vmip.solve(f, g, metric=metric, tol=1e-7, max_iter=20_000)
        return agrees(result, objective, [x], [result.x / unit], constraints, case.y @ case.y + 1)

    holds(check)


def spoiled(X, fault, after):
    """Return an operator that goes wrong after some products."""
    calls = iter(range(10**9))

    def product(matrix):
        return lambda v: matrix @ v if next(calls) < after else fault(matrix @ v)

    class Spoiled:
        shape, matvec, rmatvec = X.shape, staticmethod(product(X)), staticmethod(product(X.T))

    Spoiled.calls = calls
    return Spoiled()


FAULTS = {
    "nan": lambda v: v * np.nan,
    "inf": lambda v: v + np.inf,
    "short": lambda v: v[1:],
    "long": lambda v: np.tile(v, 2),
    "none": lambda v: None,
    "complex": lambda v: v + 1j,
}
_X = np.random.default_rng(0).standard_normal((9, 6))
_y = _X[:, 0] + _X[:, 1] ** 2
WITH_A_MATRIX = {
    "loss": lambda X: vmip.solve(fn.NuclearNorm((2, 3)), fn.LeastSquares(X, _y)),
    "huber": lambda X: vmip.solve(fn.Simplex(), fn.Huber(X, _y), metric=vmip.metrics.BFGS()),
    "coupling": lambda X: vmip.solve(fn.L1(), fn.GroupL2(3), B=X, b=_y),
    "lasso": lambda X: vmip.lasso(X, _y, 0.01),
    "path": lambda X: vmip.group_lasso_path(X, _y, 2, n_alphas=3),
    "logistic": lambda X: vmip.logistic(X, _y > 1, 0.01),
    "penalty": lambda X: vmip.generalized_lasso(_X, _y, X, 0.1),
    "quantile": lambda X: vmip.quantile_lasso(X, _y, 0.01),
    "restore": lambda X: vmip.tv_restore(X, _y, 0.1, shape=(2, 3)),
    "qp": lambda X: vmip.solve_qp(np.eye(6), _y[:6], X, -1, 1),
}


def fails_honestly(call):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return call().status == "numerical_error"
        except (TypeError, ValueError) as error:
            return any(word in str(error) for word in ("must", "NaN", "adjoint", "malformed"))


@pytest.mark.parametrize("after", [0, 1, 2, 4, 7, 12])
@pytest.mark.parametrize("entry", WITH_A_MATRIX)
def test_an_operator_that_goes_wrong(entry, after):
    for name, fault in FAULTS.items():
        operator = spoiled(_X, fault, after)
        honest = fails_honestly(partial(WITH_A_MATRIX[entry], operator))
        # A small operator is formed in fewer products, and may never come to go wrong.
        assert honest or next(operator.calls) <= after, name


@pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)
@pytest.mark.parametrize("metric", METRICS, ids=str)
def test_a_function_that_goes_wrong(metric, fault):
    smooth = fn.Custom(np.sum, gradient=lambda v: fault(v) if v.any() else v - 1)
    assert fails_honestly(lambda: vmip.solve(fn.L1(np.full(4, 0.1)), smooth, metric=metric))
    prox = fn.Custom(np.sum, prox=lambda v, step: fault(v))
    assert fails_honestly(lambda: vmip.solve(prox, fn.LeastSquares(_X, _y), metric=metric))


@pytest.mark.parametrize("entry", WITH_A_MATRIX)
@pytest.mark.parametrize(
    ("form", "attribute", "value"),
    [
        *((form, "indices", value) for form in ("csr", "csc", "bsr") for value in (-1, 10**6)),
        *((form, "indptr", value) for form in ("csr", "csc", "bsr") for value in (-1, 10**6)),
        ("coo", "row", 10**6),
        ("coo", "col", -1),
        ("lil", "rows", [0, 1, 2, 3, 4, 10**6]),
        ("lil", "rows", [0]),
        ("lil", "data", [1.0] * 99),
        ("csr", "data", np.nan),
    ],
)
def test_malformed_sparse_structure(entry, form, attribute, value):
    matrix = sparse.bsr_array(_X, blocksize=(3, 2)).asformat(form, copy=True)
    getattr(matrix, attribute)[1] = value
    assert fails_honestly(lambda: WITH_A_MATRIX[entry](matrix))
    assert fails_honestly(lambda: vmip.tv_denoise(matrix, 1.0))
