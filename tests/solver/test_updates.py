"""After any update, a solver answers as a fresh one would."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import correlated
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import vmip
from vmip import functions as fn
from vmip.functions import L1, LeastSquares

X, d = correlated(40, 12)
P, other = X.T @ X, d[::-1]
wide, rising = correlated(8, 12)[0], np.linspace(1, 3, 12)


def assert_fresh(solver, f, g, **problem):
    result, fresh = solver.solve(tol=1e-10), vmip.solve(f, g, tol=1e-10, **problem)
    assert_allclose(result.x, fresh.x, atol=1e-7 * max(abs(fresh.x).max(), 1e-30))
    assert result.objective == pytest.approx(fresh.objective, rel=1e-7)
    return result


g = LeastSquares(X, d)
# Each case maps a value to (f, g), and gives its name, the old value and the new.
VECTORS = {
    "data": (lambda v: (L1(2.0), LeastSquares(X, v)), "d", d, other),
    "tiny data": (lambda v: (fn.NonNegative(), LeastSquares(X, v)), "d", d, 1e-9 * other),
    "scaled": (lambda v: (L1(2.0), 3 * LeastSquares(X, v)), "d", d, other),
    "sparse": (lambda v: (L1(2.0), LeastSquares(sparse.csr_array(X), v)), "d", d, other),
    "operator": (lambda v: (L1(2.0), LeastSquares(aslinearoperator(X), v)), "d", d, other),
    "wide": (lambda v: (L1(0.5), LeastSquares(wide, v)), "d", d[:8], other[:8]),
    "in f": (lambda v: (LeastSquares(X, v), L1(2.0)), "d", d, other),
    "identity": (lambda v: (L1(0.1), LeastSquares(None, v)), "d", d, 1.0),
    "labels": (lambda v: (L1(2.0), fn.Logistic(X, v)), "d", d > 0, other > 0),
    "linear": (lambda v: (fn.Box(-1, 1), fn.Quadratic(P, v)), "q", rising, -20 * rising),
    "diagonal": (lambda v: (fn.Box(-1, 1), fn.Quadratic(np.diag(rising), v)), "q", rising, 2.0),
    "weight": (lambda v: (L1(v), g), "weight", 2.0, rising),
    "shifted": (lambda v: (2 * L1(v).shift(0.1), g), "weight", rising, 0.5),
    "elastic net": (lambda v: (fn.ElasticNet(v), g), "weight", 0.0, 3.0),
    "ridge": (lambda v: (fn.SquaredL2(v), g), "weight", 1.0, rising),
    "groups": (lambda v: (fn.GroupL2(4, v), g), "weight", 1.0, [3.0, 0.0, 9.0]),
    "nuclear": (lambda v: (fn.NuclearNorm((3, 4), v), g), "weight", 1.0, 5.0),
}


@pytest.mark.parametrize("whole", [False, True], ids=["by name", "as a function"])
@pytest.mark.parametrize("case", VECTORS)
def test_a_new_vector_keeps_the_factorization(case, whole):
    make, name, old, new = VECTORS[case]
    solver = vmip.Solver(*make(old), beta=10.0)
    solver.solve()
    solver.update(**dict(zip("fg", make(new), strict=True)) if whole else {name: new})
    copy = pickle.loads(pickle.dumps(solver)) if case != "operator" else solver
    expected = make(np.full(40, new) if case == "identity" else new)
    assert assert_fresh(solver, *expected).work["factorizations"] == 0
    assert_fresh(copy, *expected)


def test_short_re_solves_keep_an_automatic_beta():
    solver, rng = vmip.Solver(L1(2.0), g), np.random.default_rng(0)
    solver.solve()
    for _ in range(50):
        solver.update(d=d + 0.05 * rng.standard_normal(40), weight=2 + 0.1 * rng.random())
        assert solver.solve().work["factorizations"] == 0


def test_a_matrix_that_was_changed_in_place_is_noticed():
    own = X.copy()
    solver = vmip.Solver(L1(2.0), LeastSquares(own, d))
    solver.solve()
    own[:, 3] *= 5
    solver.update(g=LeastSquares(own, d))
    assert_fresh(solver, L1(2.0), LeastSquares(own, d))


def test_functions_of_another_kind_and_new_patterns():
    solver = vmip.Solver(L1(2.0), g, B=-sparse.eye_array(12))
    for f in (fn.Box(0, 1), fn.L2Ball(0.5), fn.Huber(wide, 1.0), fn.Zero(), fn.Simplex()):
        solver.update(f=f)
        assert_fresh(solver, f, g)
    A = sparse.diags_array([rising, rising[1:] / 4], offsets=[0, 1])
    solver.update(A=A, g=fn.Huber(X, d))
    assert_fresh(solver, fn.Simplex(), fn.Huber(X, d), A=A)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"weight": -1.0}, "negative"),
        ({"weight": [1.0, 2.0]}, "12 entries"),
        ({"q": rising}, "neither f nor g has q"),
        ({"f": LeastSquares(X, d)}, "both f and g"),
        ({"b": np.nan}, "NaN"),
        ({"A": np.eye(12, 5)}, "sizes"),
        ({"add_rows": (X[:1, :5], [1.0])}, "12 columns"),
        ({"add_rows": (X[:2], [1.0])}, "2 entries"),
        ({"add_rows": (X[0], np.inf)}, "NaN"),
        ({"add_rows": X}, "tuple"),
        ({"remove_rows": 41}, "beyond"),
        ({"remove_rows": [1, 1]}, "twice"),
        ({"remove_rows": [0.5]}, "positions"),
        ({"remove_rows": 2}, "d must have 39"),
        ({"f": fn.Custom(sum, gradient=lambda x: x[1:])}, "must return 12"),
    ],
)
def test_a_refused_update_changes_nothing(bad, message):
    solver, twin = vmip.Solver(L1(2.0), g), vmip.Solver(L1(2.0), g)
    for each in (solver, twin):
        each.update(add_rows=(X[0], 1.0), remove_rows=1)
    good = {"d": other, "b": 1.0, "add_rows": (X[1], 2.0), "remove_rows": 1}
    with pytest.raises((TypeError, ValueError), match=message):
        solver.update(**good | bad)
    assert_array_equal(solver.solve().x, twin.solve().x)


def test_ten_thousand_slides_end_at_a_fresh_solve():
    rows, data = correlated(10_030, 12)
    rows[[500, 9000]] *= 1e7  # when these leave, they take every digit of XᵀX with them
    solver, factorizations = vmip.Solver(L1(2.0), LeastSquares(rows[:30], data[:30])), 0
    for k in range(30, len(rows)):
        solver.update(add_rows=(rows[k], data[k]), remove_rows=1)
        if k in (530, 9030) or (k < 500 and k % 5 == 0):
            window = slice(k - 29, k + 1)
            work = assert_fresh(solver, L1(2.0), LeastSquares(rows[window], data[window])).work
            factorizations += work["factorizations"]
    assert_fresh(solver, L1(2.0), LeastSquares(rows[-30:], data[-30:]))
    assert factorizations < 20


@pytest.mark.parametrize("metric", ["auto", vmip.metrics.LBFGS()], ids=repr)
@pytest.mark.parametrize("form", [np.array, np.asfortranarray, sparse.csc_array])
def test_rows_come_and_go_in_any_way(form, metric):
    rows, data, rng = X.copy(), d.copy(), np.random.default_rng(0)
    given = form(rows)
    solver = vmip.Solver(L1(2.0), 0.5 * LeastSquares(given, data), metric=metric)
    for added, gone in [
        (3, []),
        (0, [5, -1, 2]),
        (1, [0]),
        (30, range(35)),
        (0, range(28)),
        (9, []),
    ]:
        new = rng.standard_normal((added, 12)), rng.standard_normal(added)
        solver.update(add_rows=(form(new[0]), new[1]), remove_rows=list(gone))
        rows = np.vstack([np.delete(rows, list(gone), axis=0), new[0]])
        data = np.append(np.delete(data, list(gone)), new[1])
        assert_fresh(solver, L1(2.0), 0.5 * LeastSquares(rows, data))
        data = data[::-1]
        solver.update(d=data)
        assert_fresh(solver, L1(2.0), 0.5 * LeastSquares(rows, data))
    assert_array_equal(sparse.coo_array(given).toarray(), X)
    assert_fresh(pickle.loads(pickle.dumps(solver)), L1(2.0), 0.5 * LeastSquares(rows, data))


def test_a_slide_takes_no_factorization():
    D = np.diff(np.eye(12), axis=0)
    solver = vmip.Solver(L1(2.0), LeastSquares(X[:30], d[:30]), B=-D, beta=10.0)
    solver.solve()
    for k in range(30, 40):
        solver.update(add_rows=(X[k], d[k]), remove_rows=1, weight=k / 10)
        window = LeastSquares(X[k - 29 : k + 1], d[k - 29 : k + 1])
        assert assert_fresh(solver, L1(k / 10), window, B=-D).work["factorizations"] == 0
