"""The KKT solvers, the uniform systems and what sets them up, against NumPy and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import aslinearoperator

import vmip
from vmip._admm.stopping.components import label_components
from vmip._kkt.bands import DualBandKKT, PivotedBandKKT
from vmip._kkt.dense import DenseKKT, WideKKT
from vmip._kkt.plan import factored_system, plan_solvers
from vmip._kkt.sparse import SparseKKT
from vmip._kkt.uniform import CosineSystem, DiagonalSystem
from vmip._linalg.factors import BandedFactor
from vmip._linalg.structure import bandwidth
from vmip._linalg.supernodal import SparseFactor
from vmip._linalg.symbolic import Analysis
from vmip._operators import as_operator
from vmip._operators.assembled import augmented
from vmip._operators.base import Diagonal
from vmip._operators.composite import BlockMatrix, Gram
from vmip._operators.differences import Stencil
from vmip._operators.matrices import Dense, Sparse
from vmip._operators.rows import Rows
from vmip._solver.images.variation import Variation
from vmip.functions import LeastSquares, SquaredL2

N = 40
BETAS = (1.0, 1e-4, 1e4)
FACTORS = {
    "banded": lambda matrix: BandedFactor(matrix.shape[0], bandwidth(matrix)),
    "sparse": lambda matrix: SparseFactor(Analysis(matrix)),
}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def scattered(rng, shape, density):
    return rng.standard_normal(shape) * (rng.random(shape) < density)


def differences(n):
    return np.diff(np.eye(n), axis=0)


def hessian(kind, rng, n=N):
    """Return an operator, and its matrix as NumPy finds it."""
    if kind == "diagonal":
        entries = rng.uniform(0.5, 2, n)
        return Diagonal(entries, n), np.diag(entries)
    if kind == "zero":
        return Diagonal(0.0, n), np.zeros((n, n))
    if kind == "sparse":
        P = differences(n).T @ differences(n) + np.eye(n)
        return Sparse(sparse.csr_array(P)), P
    if kind == "sparse Gram":
        X = scattered(rng, (n // 2, n), 3 / n)
        return Gram(Sparse(sparse.csr_array(X)), 0.3), 0.3 * X.T @ X
    X = rng.standard_normal((n // 5 if kind == "wide Gram" else 2 * n, n))
    if kind == "dense":
        return Dense(X.T @ X, True), X.T @ X
    return Gram(Dense(X), 0.3), 0.3 * X.T @ X


def mixed_rows(rng):
    """Short rows, full ones, an empty one, and rows of one entry that share some columns."""
    singles = np.eye(N)[rng.integers(N // 4, size=12)] * rng.standard_normal((12, 1))
    short = np.eye(N - 2, N) - 2 * np.eye(N - 2, N, 2) + 0.5 * np.eye(N - 2, N, 1)
    rows = np.vstack([short[::2], rng.standard_normal((3, N)), np.zeros(N), singles])
    return rng.permutation(rows)


def plan_for(P, A, earlier=None):
    A = sparse.csr_array(A)
    return plan_solvers(P, Sparse(A), Rows(A), earlier)


def sparse_kkt(factor, P, A):
    rows = Rows(sparse.csr_array(A))
    kept = rows.counts != 1
    matrix = augmented(P, rows.selected(kept))
    return SparseKKT(FACTORS[factor](matrix), matrix, A.shape, np.flatnonzero(kept), rows.singles)


def assert_solves(kkt, P, A, rng, with_ridge=True):
    """Factor one solver again and again, with dual_reg over up to twelve powers of ten."""
    m, n = A.shape
    for powers in (0, 3, 6, 1):
        ridge = rng.uniform(0.1, 1, n) * with_ridge
        dual_reg = 10 ** rng.uniform(-powers, powers, m)
        y, u = rng.standard_normal(n), rng.standard_normal(m)
        matrix = np.block([[P + np.diag(ridge), A.T], [A, -np.diag(dual_reg)]])
        expected = np.split(np.linalg.solve(matrix, np.concatenate([y, u])), [n])
        # Eliminating a row costs as many digits as its penalty has.
        for found, part in zip(kkt.solution(ridge, dual_reg, y, u), expected, strict=True):
            assert_allclose(found, part, rtol=0, atol=1e-12 * 10**powers * abs(part).max())


@pytest.mark.parametrize("kind", ["zero", "diagonal", "sparse", "sparse Gram", "wide Gram"])
def test_sparse_kkt(kind, rng):
    (P, matrix), A = hessian(kind, rng), mixed_rows(rng)
    assert_solves(sparse_kkt("sparse", P, A), matrix, A, rng)


@pytest.mark.parametrize("kind", ["zero", "diagonal", "sparse", "sparse Gram", "wide Gram"])
def test_sparse_kkt_with_a_banded_factor(kind, rng):
    """The rows come after all variables, so only a small problem with any is a narrow band."""
    P, matrix = hessian(kind, rng, 6)
    A = np.vstack([differences(6)[::2], rng.standard_normal(6), -2 * np.eye(6)[[1, 1, 4]]])
    assert_solves(sparse_kkt("banded", P, A), matrix, A, rng)


def test_sparse_kkt_of_bounds_alone(rng):
    (P, matrix), A = hessian("sparse", rng), np.diag(rng.uniform(-2, 2, N))
    assert_solves(sparse_kkt("banded", P, A), matrix, A, rng)


@pytest.mark.parametrize("kind", ["zero", "sparse", "dense", "sparse Gram"])
def test_the_last_solver_of_a_plan_is_quasi_definite(kind, rng):
    (P, matrix), A = hessian(kind, rng), mixed_rows(rng)
    kkt = plan_for(P, A).makers[-1]()
    assert isinstance(kkt, SparseKKT)
    assert_solves(kkt, matrix, A, rng)


@pytest.mark.parametrize("kind", ["dense", "tall Gram"])
@pytest.mark.parametrize("rows", ["mixed", "full", "short"])
def test_dense_kkt(kind, rows, rng):
    P, matrix = hessian(kind, rng)
    A = {"mixed": mixed_rows(rng), "full": rng.standard_normal((25, N)), "short": differences(N)}
    kkt = plan_for(P, A[rows]).solver()
    assert isinstance(kkt, DenseKKT)
    assert_solves(kkt, matrix, A[rows], rng)


@pytest.mark.parametrize("pairs", [1, 3, 20])
def test_dense_kkt_exchanges_rows_of_its_hessian(pairs, rng):
    X, A = rng.standard_normal((2 * N + pairs, N)), mixed_rows(rng)
    kkt = plan_for(Gram(Dense(X[:-pairs]), 1.0), A).solver()
    assert_solves(kkt, X[:-pairs].T @ X[:-pairs], A, rng)
    kkt.exchange(X[-pairs:].copy(), X[:pairs].copy())
    assert_allclose(kkt.hessian, X[pairs:].T @ X[pairs:], atol=1e-12)
    assert_solves(kkt, X[pairs:].T @ X[pairs:], A, rng)


def test_the_dense_factor_follows_an_exchange(rng):
    """`solution` always factors anew, so this takes a solver that keeps its factor."""
    X, d = rng.standard_normal((2 * N + 2, N)), rng.standard_normal(2 * N + 2)
    solver = vmip.Solver(SquaredL2(), LeastSquares(X[:-2], d[:-2]), tol=1e-9, finish=False)
    solver.solve()
    solver.update(add_rows=(X[-2:], d[-2:]), remove_rows=2)
    result = solver.solve()
    expected = np.linalg.solve(X[2:].T @ X[2:] + np.eye(N), X[2:].T @ d[2:])
    assert_allclose(result.y, expected, atol=1e-7)
    assert result.work["factorizations"] == 0


@pytest.mark.parametrize(
    ("kind", "rows"),
    [("zero", "mixed"), ("diagonal", "mixed"), ("wide Gram", "mixed"), ("wide Gram", "bounds")],
)
def test_wide_kkt(kind, rows, rng):
    (P, matrix), A = hessian(kind, rng), mixed_rows(rng) if rows == "mixed" else np.eye(N)
    kkt = plan_for(P, A).solver()
    assert isinstance(kkt, WideKKT)
    assert_solves(kkt, matrix, A, rng)


@pytest.mark.parametrize("width", [2, 3, 4, 5])
@pytest.mark.parametrize("varies", [False, True])
def test_band_kkts(width, varies, rng):
    m = N - width + 1
    taps = rng.standard_normal((width, m) if varies else width)
    A = sum(np.reshape(taps[k], (-1, 1)) * np.eye(m, N, k) for k in range(width))
    stencil, diagonal = Stencil(taps, N), rng.uniform(0.5, 2, N)
    assert_solves(DualBandKKT(diagonal, stencil), np.diag(diagonal), A, rng, with_ridge=False)
    diagonal[::3] = 0
    assert_solves(PivotedBandKKT(diagonal, stencil, 100.0), np.diag(diagonal), A, rng)


@pytest.mark.parametrize("kind", ["diagonal", "sparse", "dense"])
def test_an_indefinite_hessian_is_a_breakdown(kind, rng):
    (P, _), A = hessian(kind, rng), mixed_rows(rng)
    ones = np.ones(len(A))
    assert plan_for(P, A).solver().solution(np.full(N, -1e4), ones, np.ones(N), ones) is None


@pytest.mark.parametrize(
    ("kind", "rows", "expected"),
    [
        ("diagonal", "bounds", SparseKKT),
        ("sparse", "bounds", SparseKKT),
        ("sparse", "scattered", SparseKKT),
        ("sparse", "budget", SparseKKT),
        ("sparse Gram", "differences", SparseKKT),
        ("diagonal", "budget", WideKKT),
        ("wide Gram", "bounds", WideKKT),
        ("wide Gram", "differences", WideKKT),
        ("dense", "bounds", DenseKKT),
        ("tall Gram", "scattered", DenseKKT),
        ("diagonal", "full", DenseKKT),
        ("diagonal", "crowded", DenseKKT),
    ],
)
def test_the_plan_follows_the_structure(kind, rows, expected, rng):
    n = 100
    A = {
        "bounds": np.eye(n),
        "differences": differences(n),
        "budget": np.vstack([np.ones(n), np.eye(n)]),
        "scattered": scattered(rng, (n, n), 0.03),
        "full": rng.standard_normal((n, n)),
        "crowded": scattered(rng, (4 * n, n), 0.1),
    }[rows]
    plan = plan_for(hessian(kind, rng, n)[0], A)
    fallbacks = [] if expected is SparseKKT else [SparseKKT]
    assert [type(plan.solver(k)) for k in range(len(plan.makers))] == [expected, *fallbacks]
    assert plan.solver() is plan.solver()


def assert_inverts(system, fixed, varying, rng, ridge=0.0):
    for beta in BETAS:
        matrix, x = fixed + beta * varying, rng.standard_normal(len(fixed))
        expected = np.linalg.solve(matrix + ridge * np.diag(matrix.diagonal()), x)
        assert_allclose(system.solution(beta, x), expected, atol=1e-8 * abs(expected).max())


def test_diagonal_system(rng):
    base, slope = 10 ** rng.uniform(-6, 6, (2, N))
    base[0] = slope[0] = 0
    system, x = DiagonalSystem(base, slope), rng.standard_normal(N)
    for beta in BETAS:
        assert_allclose(system.solution(beta, x), x / np.r_[1, (base + beta * slope)[1:]])


@pytest.mark.parametrize("kind", ["diagonal", "sparse", "dense", "tall Gram", "wide Gram"])
@pytest.mark.parametrize("rows", ["diagonal", "band", "mixed", "operator"])
def test_factored_system(kind, rows, rng):
    (Q, matrix), band = hessian(kind, rng), np.triu(np.tril(rng.standard_normal((N, N)), 5))
    K = {"diagonal": np.diag(rng.uniform(0.5, 2, N)), "band": band + 4 * np.eye(N)}
    K = K.get(rows, np.vstack([mixed_rows(rng), np.eye(N)]))
    form = aslinearoperator if rows == "operator" else sparse.csr_array
    system = factored_system(Q, as_operator(form(K), "K"))
    ridge = system.kkt.least_regularization * (rows != "diagonal")
    assert_inverts(system, matrix, K.T @ K, rng, ridge=ridge)
    assert system.factorizations == len(BETAS)


# Up to 32 and from 600 LAPACK factors it whole, and in between it goes by halves.
@pytest.mark.parametrize("n", [1, 2, 31, 32, 33, 47, 100, 599, 600])
def test_a_dense_factorization_breaks_down_just_where_a_pivot_does(n, rng):
    root, A, rhs = rng.standard_normal((2 * n, n)), Diagonal(0.0, n), rng.standard_normal(n)
    matrix, ones = root.T @ root / n + np.eye(n) / 10, np.ones(n)
    solver, pivots = DenseKKT(matrix, A, Rows(A)), np.linalg.cholesky(matrix).diagonal() ** 2
    for place in (0, n // 2, n - 1):
        ridge = -pivots * (np.arange(n) == place)
        assert solver.solution(1.001 * ridge, ones, rhs, ones) is None
        assert solver.solution(np.nan * ridge, ones, rhs, ones) is None
    assert solver.solution(0.999 * ridge, ones, rhs, ones) is not None
    found = solver.solution(0 * ones, ones, rhs, ones)[0]
    assert_allclose(found, np.linalg.solve(matrix, rhs), atol=1e-10)


@pytest.mark.parametrize("shape", [(1, 9), (1, 5, 7), (3, 4, 5)])
def test_cosine_system(shape, rng):
    n, grid = np.prod(shape), Variation(shape, (1.0, 0.5)[: len(shape) - 1], 1.0, True, 1, False)
    images = np.eye(n).reshape(*shape, n)
    K = np.vstack([np.diff(images, axis=axis).reshape(-1, n) / axis for axis in grid.axes])
    system = CosineSystem(np.array(0.7), lambda: grid.spectrum(float), grid.axes)
    assert_inverts(system, 0.7 * np.eye(n), K.T @ K, rng)


@pytest.mark.parametrize("form", [np.array, np.asfortranarray, sparse.csr_array, sparse.csc_array])
def test_the_matrix_of_blocks(form, rng):
    top, bottom = scattered(rng, (4, 6), 0.4), scattered(rng, (5, 3), 0.4)
    diagonal, expected = np.array([2.0, 0.0, -1.0]), np.zeros((17, 9))
    expected[1:5, 2:8], expected[5:8, 6:], expected[10:15, :3] = top, np.diag(diagonal), bottom
    top, bottom = as_operator(form(top), "A"), as_operator(form(bottom), "A")
    blocks = [(top, 1, 2), (Diagonal(diagonal, 3), 5, 6), (bottom, 10, 0)]
    found, expected = BlockMatrix(blocks, expected.shape).matrix(), sparse.csr_array(expected)
    for name in ("shape", "indptr", "indices", "data"):
        assert_array_equal(getattr(found, name), getattr(expected, name))


@pytest.mark.parametrize("share", [0.0, 0.3, 1.0])
def test_full_rows_are_kept_dense(share, rng):
    matrix = sparse.csr_array(scattered(rng, (20, 24), share))
    full, rows = np.diff(matrix.indptr) > 6, Rows(matrix)
    dense, rest = rows.full, rows.compressed(~rows.is_full)
    assert_array_equal(dense, matrix.toarray()[full])
    assert_array_equal(rest.toarray(), matrix.toarray() * ~full[:, None])
    assert rest.nnz == matrix.nnz - np.count_nonzero(dense)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.csc_array])
@pytest.mark.parametrize("tied", [False, True])
def test_components(form, tied, rng):
    m, n, first = 16, 20, 12
    for density in np.repeat([0.0, 0.03, 0.08, 0.2, 0.9], 5):
        K, X = scattered(rng, (m, n), density), scattered(rng, (3, n - first), density)
        ties = rng.integers(m, size=m, dtype=np.intc) if tied else None
        labels = label_components([(as_operator(form(X), "X"), first)], Rows(form(K)), ties)

        graph = np.zeros((n + m, n + m), bool)
        graph[n:, :n], graph[first:n, first:n] = K != 0, abs(X.T) @ abs(X) > 0
        if tied:
            graph[n:, n:] = np.equal.outer(ties, ties)
        count, expected = connected_components(sparse.csr_array(graph), directed=False)
        assert_array_equal(np.equal.outer(labels, labels), np.equal.outer(expected, expected))
        assert_array_equal(np.unique(labels), np.arange(count))


@pytest.mark.parametrize("form", [np.array, np.asfortranarray, sparse.csr_array, sparse.csc_array])
def test_rows_are_an_operator(form, rng):
    A = mixed_rows(rng)
    K, x, y = Rows(form(A)), rng.standard_normal(N), rng.standard_normal(len(A))
    assert_allclose(K.matvec(x), A @ x, atol=1e-13)
    assert_allclose(K.rmatvec(y), A.T @ y, atol=1e-13)
    assert_allclose(K.weighted_squares(abs(y)), abs(y) @ A**2, atol=1e-13)
    assert_array_equal(K.matrix().toarray(), A)
