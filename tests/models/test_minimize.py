"""`minimize` against CVXPY, and against the optimality conditions in its own multipliers."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import FORMS, correlated, optimum
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import vmip
from vmip import functions as F
from vmip.metrics import LBFGS, Exact, Linearized

N = 9
X, d = correlated(30, N)
rng = np.random.default_rng(0)
D, c, labels = np.diff(np.eye(N), axis=0), rng.standard_normal(N), np.sign(d)
blur = rng.random((20, N))
counts = rng.poisson(blur @ (3 * rng.random(N)))
covariance, squares = np.cov(X[:, :3].T).ravel(), F.LeastSquares(X, d)


def square(x):
    return x.reshape((3, 3), order="C")


def fit(x):
    return cp.sum_squares(X @ x - d) / 2


MODELS = {
    "one smooth term": (squares, lambda x: [fit(x)]),
    "one term with a prox": (F.L1().shift(d) @ X, lambda x: [cp.norm1(X @ x - d)]),
    "two smooth terms": (
        F.Logistic(X, labels) + F.SquaredL2(),
        lambda x: [cp.sum(cp.logistic(-cp.multiply(labels, X @ x))) + cp.sum_squares(x) / 2],
    ),
    "robust and fused": (
        F.Huber(X, d) + 2 * F.L1() @ D + F.Box(0, 1),
        lambda x: [cp.sum(cp.huber(X @ x - d)) / 2 + 2 * cp.norm1(D @ x), x >= 0, x <= 1],
    ),
    "wide elastic net": (
        F.LeastSquares(X[:4], d[:4]) + F.L1(0.1) + F.SquaredL2(0.2),
        lambda x: [cp.sum_squares(X[:4] @ x - d[:4]) / 2 + 0.1 * (cp.norm1(x) + cp.sum_squares(x))],
    ),
    "quadratic and a loss": (
        F.Quadratic(X.T @ X, c) + F.Logistic(X, labels) + F.NonNegative(),
        lambda x: [
            cp.sum_squares(X @ x) / 2 + c @ x + cp.sum(cp.logistic(-cp.multiply(labels, X @ x))),
            x >= 0,
        ],
    ),
    "two data sets": (
        squares + 3 * F.SquaredL2().shift(1.0) @ D + F.L1Ball(1.0),
        lambda x: [fit(x) + 1.5 * cp.sum_squares(D @ x - 1), cp.norm1(x) <= 1],
    ),
    "portfolio": (
        F.Linear(c) + F.L2Ball(4.5) @ X + F.L1(0.1).shift(1 / N) + F.Simplex(),
        lambda x: [c @ x + 0.1 * cp.norm1(x - 1 / N), cp.norm(X @ x) <= 4.5, x >= 0, sum(x) == 1],
    ),
    "square root slope": (
        F.L2Norm().shift(d) @ X + F.SortedL1(np.linspace(1, 0.2, N)),
        lambda x: [cp.norm(X @ x - d) + cp.dotsort(cp.abs(x), np.linspace(1, 0.2, N))],
    ),
    "Chebyshev": (F.MaxNorm().shift(d) @ X, lambda x: [cp.norm_inf(X @ x - d)]),
    "Poisson image": (
        F.KullbackLeibler(counts) @ blur
        + F.TotalVariation((3, 3), 0.1, isotropic=False)
        + F.NonNegative(),
        lambda x: [
            cp.sum(cp.kl_div(counts, blur @ x))
            + 0.1 * sum(cp.sum(cp.abs(cp.diff(square(x), axis=k))) for k in (0, 1)),
            x >= 0,
        ],
    ),
    "entropy": (
        F.Entropy() + F.Box(1, 1) @ np.ones(N) + F.Box(0.5, np.inf) @ c,
        lambda x: [-cp.sum(cp.entr(x)), sum(x) == 1, c @ x >= 0.5],
    ),
    "second-order cone": (
        squares + F.SecondOrderCone(),
        lambda x: [fit(x), cp.norm(x[1:]) <= x[0]],
    ),
    "exponential cones": (
        squares + F.ExponentialCone().shift(-0.1) @ D[:6],
        lambda x: [fit(x), cp.ExpCone(*(D[k:6:3] @ x + 0.1 for k in range(3)))],
    ),
    "nearest correlation": (
        F.SquaredL2().shift(3 * c) + F.SemidefiniteCone(3) + F.Box(1, 1) @ np.eye(N)[::4],
        lambda x: [
            cp.sum_squares(x - 3 * c) / 2,
            *(square(x) >> 0, square(x) == square(x).T, x[::4] == 1),
        ],
    ),
    "graphical lasso": (
        F.NegativeLogDet(3) + F.Linear(covariance) + F.L1(0.2),
        lambda x: [
            covariance @ x - cp.log_det(square(x)) + 0.2 * cp.norm1(x),
            square(x) == square(x).T,
        ],
    ),
    "robust PCA": (
        F.NuclearNorm((3, 3)) + F.L1(0.6).shift(c),
        lambda x: [cp.normNuc(square(x)) + 0.6 * cp.norm1(x - c)],
    ),
}
FUSED = MODELS["robust and fused"][0]


@pytest.mark.parametrize("name", MODELS)
def test_optimum_and_multipliers(name):
    (objective, model), x = MODELS[name], cp.Variable(N)
    best, result = optimum(*model(x)), vmip.minimize(objective)
    assert result.status == "solved" and result.conflicts is None
    assert result.objective == pytest.approx(best, rel=2e-6)
    assert_allclose(result.x, x.value, atol=2e-4)
    forces = []
    for term, u in zip(F.Sum([objective]).terms, result.multipliers, strict=True):
        h, K = term._outermost()
        K = np.eye(N) if K is None else K
        assert_allclose(h.prox(K @ result.x + u), K @ result.x, atol=1e-4)  # u is a subgradient
        forces.append(K.T @ u)
    assert_allclose(sum(forces), 0, atol=1e-4)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("unit", "worth", "origin"), [(1e6, 1e-5, 0), (1e-6, 1e7, 0), (1, 1, 1e3)])
def test_units_and_origin_do_not_matter(name, unit, worth, origin):
    objective = MODELS[name][0]
    plain = vmip.minimize(objective, tol=1e-9)
    moved = vmip.minimize((worth * objective @ (sparse.eye_array(N) / unit)).shift(origin))
    assert moved.status == "solved"
    assert_allclose((moved.x - origin) / unit, plain.x, atol=2e-4)


@pytest.mark.parametrize("name", MODELS)
def test_no_part_hides_another(name):
    objective, both = MODELS[name][0], sparse.eye_array(2 * N, format="csr")
    plain, units = vmip.minimize(objective, tol=1e-9).x, np.where(np.arange(N) == 3, 1e8, 1)
    large = (1e8 * MODELS["second-order cone"][0]) @ (both[N:] / 1e5)
    for changed, back in [
        (objective @ sparse.diags_array(units), lambda x: units * x),
        (objective.shift(1e6), lambda x: x - 1e6),
        (objective + F.Box(-1e12, 1e12), lambda x: x),
        (objective @ both[:N] + large, lambda x: x[:N]),
    ]:
        assert_allclose(back(vmip.minimize(changed, max_iter=2000).x), plain, atol=2e-4)


@pytest.mark.parametrize("name", MODELS)
def test_a_sum_is_a_function_for_solve(name):
    objective = MODELS[name][0]
    result = vmip.solve(F.Zero(), objective)
    assert result.objective == pytest.approx(vmip.minimize(objective).objective, rel=1e-5)


@pytest.mark.parametrize("form", FORMS)
def test_any_matrix_or_operator(form):
    convert = FORMS[form]
    result = vmip.minimize(F.Huber().shift(d) @ convert(X) + 2 * F.L1() @ convert(D) + F.Box(0, 1))
    assert result.objective == pytest.approx(vmip.minimize(FUSED).objective, rel=1e-5)
    assert result.x.min() >= 0 and result.x.max() <= 1


def test_products_of_operators():
    inner = aslinearoperator(np.tril(np.ones((N, N))))
    result = vmip.minimize((squares + F.L1() @ D) @ inner)
    assert_allclose(inner @ result.x, vmip.minimize(squares + F.L1() @ D).x, atol=1e-4)


def test_zeros_and_domains_are_exact():
    lasso = vmip.minimize(squares + F.L1(10.0))
    assert_array_equal(lasso.x == 0, vmip.lasso(X, d, 10 / len(d), fit_intercept=False).coef == 0)
    for name in ("nearest correlation", "graphical lasso"):
        matrix = square(vmip.minimize(MODELS[name][0]).x)
        assert_array_equal(matrix, matrix.T)
        assert np.linalg.eigvalsh(matrix).min() > -1e-8
    sparse_inverse = vmip.minimize(F.NegativeLogDet(3) + F.Linear(covariance) + F.L1(5.0))
    assert_allclose(sparse_inverse.x, np.diag(1 / (covariance[::4] + 5)).ravel(), rtol=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {"metric": LBFGS()},
        {"metric": Exact()},
        {"metric": Linearized()},
        {"beta": 9.0},
        {"plain": True},
    ],
)
def test_options_of_solve(options):
    objective = squares + 2 * F.L1() @ D + F.Box(0, 1)
    assert_allclose(vmip.minimize(objective, **options).x, vmip.minimize(objective).x, atol=1e-4)


def test_warm_starts_callbacks_and_pickles(capsys):
    objective, seen = MODELS["portfolio"][0], []
    cold = vmip.minimize(objective, callback=seen.append, history=True, verbose=True)
    assert_allclose(seen[-1].x, cold.x, atol=1e-5)
    assert (
        len(cold.history["objective"]) == cold.iterations and "Simplex" in capsys.readouterr().out
    )
    objective, stored = pickle.loads(pickle.dumps((objective, cold)))
    assert vmip.minimize(objective, warm_start=stored).iterations < cold.iterations / 2
    assert_allclose(vmip.minimize(objective, warm_start=np.ones(N)).x, cold.x, atol=1e-5)
    assert_allclose(vmip.minimize(F.L1() + F.Box(2, 3), warm_start=np.zeros(4)).x, [2] * 4)
    with pytest.warns(vmip.ConvergenceWarning):
        assert vmip.minimize(objective, max_iter=2).status == "max_iter"


@pytest.mark.parametrize(
    "pair",
    [
        (F.Box(0, 1), F.Box(-np.inf, -1) @ np.ones(N)),
        (F.L2Ball(1.0), F.Box(1, 2)),
        (F.Simplex(), F.L1Ball(0.5)),
        (F.SemidefiniteCone(3), F.Box(-np.inf, -1) @ np.eye(3).ravel()),
        (F.SecondOrderCone(), F.Box(1, 2) @ D[0]),
        (F.Entropy(), F.Box(-3, -2) @ np.ones(N)),
    ],
    ids=repr,
)
def test_an_infeasible_problem_names_the_terms_that_conflict(pair):
    result = vmip.minimize(squares + pair[0] + F.L1() @ D + F.Box(-1e3, 1e3) @ X + pair[1])
    assert result.status == "infeasible" and result.objective == np.inf
    assert result.conflicts == {1: repr(pair[0]), 4: repr(pair[1])}
    assert repr(pair[1]) in str(result) and np.isnan(result.x).all()


@pytest.mark.parametrize(
    "h", [F.L1(0.1), F.L2Norm(0.1), F.SecondOrderCone(), F.SemidefiniteCone(3)]
)
def test_unbounded(h):
    result = vmip.minimize(F.Linear(-np.eye(3).ravel()) + h)
    assert result.status == "unbounded" and result.objective == -np.inf


def test_a_sum_prints_as_its_formula():
    assert repr(FUSED) == (
        "Huber(X=<30 × 9 ndarray>, d=<30 ndarray>, delta=1.0) + 2 * L1(weight=1) @ <8 × 9 ndarray>"
        " + Box(lower=0, upper=1)"
    )
    assert repr(sum([F.L1(), F.Zero()]) @ D) == "(L1(weight=1) + Zero()) @ <8 × 9 ndarray>"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: squares + F.L1() + F.L1() @ X.T, r"term 2, L1.* takes 30 entries, but term 0"),
        (lambda: F.L1([1, 2]) @ D, "in L1.*8 rows"),
        (lambda: vmip.minimize(squares + F.ExponentialCone() @ D), "in term 1, Expon.*triples"),
        (lambda: vmip.minimize(F.L1() + F.Box(0, 1)), "size of x"),
        (lambda: vmip.minimize(squares, warm_start=[1, 2]), "warm_start"),
        (lambda: vmip.minimize(np.sum), "objective must be a function"),
        (lambda: vmip.minimize(squares, maxiter=3), r"minimize\(\).*nearest is 'max_iter'"),
    ],
)
def test_errors_name_the_term(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_a_number_for_a_matrix_is_that_multiple_of_the_identity():
    numbers = vmip.solve(F.L1(), squares, A=2, B=-0.5, b=c)
    assert_allclose(numbers.y, vmip.solve(F.L1(), squares, 2 * np.eye(N), -np.eye(N) / 2, c).y)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("options", [{}, {"plain": True}, {"metric": Exact()}], ids=str)
def test_two_blocks_with_a_prox_each(order, options):
    blocks = F.NegativeLogDet(3), F.L1(0.2) + F.Linear(covariance)
    result = vmip.solve(*blocks[::order], **options)
    assert_allclose(result.x, vmip.minimize(sum(blocks)).x, atol=1e-4)
    assert result.work["factorizations"] == 0


def test_two_proxes_follow_updates_and_pickles():
    solver = vmip.Solver(F.NuclearNorm((3, 3)), F.L1(0.6), B=1, b=c)
    solver.solve()
    for b, weight in ((2 * c, 0.6), (c + 1, 0.4)):
        solver.update(b=b, g=F.L1(weight))
        fresh = vmip.minimize(F.NuclearNorm((3, 3)) + F.L1(weight).shift(b))
        assert_allclose(pickle.loads(pickle.dumps(solver)).solve().x, fresh.x, atol=1e-4)
        assert_allclose(solver.solve().x, fresh.x, atol=1e-4)
    solver = vmip.Solver(F.NonNegative(), F.L1(0.2) + F.SquaredL2().shift(c))
    solver.solve()
    solver.update(g=F.L1(0.2) + F.SquaredL2(4.0).shift(c))
    assert_allclose(solver.solve().x, (c - 0.05).clip(0), atol=1e-6)
