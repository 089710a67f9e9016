"""The BLAS wrappers and the factorizations, against dense NumPy.

Arrays are padded with NaN, so that a read or a write outside the matrix shows.
"""

from pathlib import Path

import numpy as np
import pytest
from compiling import compiled
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse import csgraph
from threadpoolctl import threadpool_limits

from vmip._linalg import blas
from vmip._linalg.dissection import dissect
from vmip._linalg.factors import WIDEST_BAND, BandedFactor
from vmip._linalg.ordering import Graph, minimum_degree
from vmip._linalg.supernodal import SparseFactor
from vmip._linalg.symbolic import Analysis, best_analysis
from vmip._operators import as_operator
from vmip._operators.definite import is_positive_definite

BOTH = [False, True]
LENGTHS = [0, 1, 7, 256, 257, 8192, 8193, 20_000]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="module")
def wrapped(tmp_path_factory):
    source = Path(__file__).with_name("wrapped_blas.pyx").read_text("utf-8")
    return compiled("wrapped_blas", source, tmp_path_factory.mktemp("blas"))


def padded(array, extra=3):
    """Return the array at the top of a taller one."""
    out = np.full((len(array) + extra, *array.shape[1:]), np.nan, order="F")
    out[: len(array)] = array
    return out


def assert_holds(out, expected):
    assert np.isnan(out[len(expected) :]).all()
    assert abs(out[: len(expected)] - expected).max(initial=0) < 1e-10


@pytest.mark.parametrize("n", LENGTHS)
def test_reductions(n, rng, wrapped):
    x, y = rng.standard_normal((2, n))
    expected = {
        "dot": x @ y,
        "norm": np.linalg.norm(x),
        "distance": np.linalg.norm(x - y),
        "total": x.sum(),
        "largest": abs(x).max(initial=0),
    }
    assert wrapped.reductions(n, padded(x), padded(y)) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("size", [0, 1e-200, 1e200])
def test_the_norm_neither_underflows_nor_overflows(size, wrapped):
    x = size * np.array([3.0, -4.0])
    assert_allclose(wrapped.reductions(2, x, x)["norm"], 5 * size)


@pytest.mark.parametrize("place", [0, 4, 8])
def test_reductions_keep_a_nan(place, wrapped):
    x = np.arange(9.0)
    x[place] = np.nan
    assert np.isnan(list(wrapped.reductions(9, x, np.ones(9)).values())).all()


ENTRYWISE = {
    "copy": lambda a, x, b, y, out: x,
    "fill": lambda a, x, b, y, out: np.full_like(x, a),
    "scale": lambda a, x, b, y, out: a * out,
    "scaled": lambda a, x, b, y, out: a * x,
    "axpy": lambda a, x, b, y, out: out + a * x,
    "combine": lambda a, x, b, y, out: a * x + b * y,
    "multiply": lambda a, x, b, y, out: x * y,
    "scaled_product": lambda a, x, b, y, out: a * x * out,
}


@pytest.mark.parametrize("name", ENTRYWISE)
@pytest.mark.parametrize("target", [0, 1, 2], ids=["into x", "into y", "apart"])
def test_entrywise_loops(name, target, rng, wrapped):
    for n in [*range(20), 63, 64, 65, 1000]:
        for a in (1.0, -0.3):
            vectors = rng.standard_normal((3, n))
            expected = ENTRYWISE[name](a, vectors[0], 1.7, vectors[1], vectors[target])
            arrays = [padded(vector) for vector in vectors]
            wrapped.entrywise(name, n, a, arrays[0], 1.7, arrays[1], arrays[target])
            assert_holds(arrays[target], expected)


@pytest.mark.parametrize("shift", [-3, 3])
def test_a_copy_may_overlap(shift, wrapped):
    x = np.arange(100.0)
    wrapped.entrywise("copy", 50, 0, x[10:], 0, x, x[10 + shift :])
    assert_array_equal(x[10 + shift : 60 + shift], np.arange(10, 60))


# A call takes 400,000 entries, or all of them from a million if it is repeated.
@pytest.mark.parametrize(
    "shape",
    [(0, 0), (0, 4), (4, 0), (1, 1), (7, 5), (1000, 400), (1000, 401), (1000, 1000), (400_001, 2)],
    ids=str,
)
def test_gemv(shape, rng, wrapped):
    A = rng.random(shape) - 0.5
    for stored in (padded(A, 0), padded(A)):
        for transpose, op in ((False, A), (True, A.T)):
            for repeated in BOTH:
                x, y = rng.random(op.shape[1]), padded(np.full(len(op), np.nan))
                wrapped.gemv(transpose, *shape, stored, padded(x), y, repeated)
                assert_holds(y, op @ x)


@pytest.mark.parametrize("n", [0, 1, 9, 199, 200, 633, 707, 708])
@pytest.mark.parametrize("extra", [0, 3])
def test_symv(n, extra, rng, wrapped):
    S, x, y = rng.random((n, n)), rng.standard_normal(n), padded(np.full(n, np.nan))
    wrapped.symv(n, padded(S + S.T, extra), padded(x), y)
    assert_holds(y, (S + S.T) @ x)


# Tiles are 48 × 48 × 173, and a product of 6e7 multiply-adds is not cut.
@pytest.mark.parametrize(
    "sizes",
    [
        *[(0, 3, 2), (3, 0, 2), (3, 2, 0), (60, 60, 0), (1, 1, 1), (5, 7, 3)],
        *[(48, 48, 173), (48, 48, 174), (49, 97, 400), (100, 1, 9000), (400, 375, 400)],
    ],
    ids=str,
)
@pytest.mark.parametrize("transpose_left", BOTH)
@pytest.mark.parametrize("transpose_right", BOTH)
def test_gemm(sizes, transpose_left, transpose_right, rng, wrapped):
    rows, columns, inner = sizes
    A, B = rng.random((rows, inner)) - 0.5, rng.random((inner, columns)) - 0.5
    C = rng.random((rows, columns))
    for b, extra in ((0.0, 0), (-0.5, 1)):
        left = padded(A.T if transpose_left else A, extra)
        right = padded(B.T if transpose_right else B, 2 * extra)
        out = padded(C if b else C * np.nan, 3 * extra)
        wrapped.gemm(transpose_left, transpose_right, *sizes, 1.5, left, right, b, out)
        assert_holds(out, 1.5 * A @ B + b * C)


# Strips are 24 wide.
@pytest.mark.parametrize(
    ("n", "inner"), [(0, 3), (3, 0), (1, 1), (24, 5), (25, 5), (100, 400), (500, 480)]
)
@pytest.mark.parametrize("transpose", BOTH)
@pytest.mark.parametrize("b", [0.0, -0.5])
def test_syrk(n, inner, transpose, b, rng, wrapped):
    A, C = rng.random((n, inner)) - 0.5, rng.random((n, n))
    out = padded(C if b else C * np.nan)
    wrapped.syrk(transpose, n, inner, 1.5, padded(A.T if transpose else A, 1), b, out)
    out[:n] = np.tril(out[:n])
    assert_holds(out, np.tril(1.5 * A @ A.T + b * C))


@pytest.mark.parametrize(("first", "n"), [(0, 0), (0, 1), (0, 16), (0, 37), (20, 37), (37, 37)])
@pytest.mark.parametrize("upward", BOTH)
def test_mirror(first, n, upward, rng, wrapped):
    A, (i, j) = rng.random((n, n)), np.indices((n, n))
    out, expected = padded(A if upward else A.T), np.where((i < j) & (j >= first), A.T, A)
    wrapped.mirror(first, n, out, *((1, n + 3) if upward else (n + 3, 1)))
    assert_holds(out, expected if upward else expected.T)


@pytest.mark.parametrize("shape", [(0, 3), (1, 1), (1, 6), (6, 1), (300, 70)], ids=str)
@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray, lambda A: A[::-1]])
def test_dense_gram(shape, layout, rng):
    A = rng.standard_normal(shape)
    assert_holds(blas.dense_gram(layout(A), 0.5), 0.5 * A.T @ A)


def on_pattern(pattern, rng, negative=0.0):
    """Return a quasi-definite matrix, and the signs of its diagonal.

    Only the two definite blocks are diagonally dominant, and the coupling between them is not.
    """
    upper = np.triu(pattern | pattern.T, 1) * rng.uniform(-1, 1, pattern.shape)
    matrix, signs = upper + upper.T, np.where(rng.random(len(pattern)) < negative, -1, 1)
    own = abs(matrix * (signs[:, None] == signs)).sum(axis=1)
    return matrix + np.diag(signs * (own + rng.uniform(0.5, 1, len(own)))), signs


def assert_solves(factor, matrix, signs, rng, form=sparse.csc_array):
    """Return the pivots. In any order, they have the diagonal's signs and give the determinant."""
    rhs = rng.standard_normal(len(matrix))
    x, pivots = factor.solved(form(matrix), rhs)
    assert_allclose(x, np.linalg.solve(matrix, rhs), atol=1e-10)
    assert_array_equal(np.sign(pivots), signs)
    assert np.log(abs(pivots)).sum() == pytest.approx(np.linalg.slogdet(matrix)[1], abs=1e-9)
    assert bool(factor.is_positive_definite(form(matrix))) == (signs > 0).all()
    return pivots


def band(n, width):
    return abs(np.subtract.outer(np.arange(n), np.arange(n))) <= width


def grid(side, dimensions):
    points = np.indices((side,) * dimensions).reshape(dimensions, -1)
    return abs(points[:, :, None] - points[:, None]).sum(axis=0) == 1


def cliques(sizes, border):
    """Return dense blocks that meet only in a dense border."""
    labels = np.repeat(np.arange(len(sizes) + 1), [border, *sizes])
    return (labels[:, None] == labels) | (labels == 0)


def tree(n, rng):
    return np.arange(n) == (rng.random(n) * np.arange(n)).astype(int)[:, None]


# A panel has at most 96 columns, in strips of 12.
PATTERNS = {
    "diagonal": lambda rng: band(30, 0),
    "chain": lambda rng: band(50, 1),
    "band": lambda rng: band(200, 30),
    "tree": lambda rng: tree(120, rng),
    "arrow": lambda rng: cliques([1] * 60, 1),
    "dense rows": lambda rng: cliques([1, 2, 3] * 40, 3),
    "apart": lambda rng: cliques([1, 2, 13, 1, 40], 0),
    "bordered": lambda rng: cliques([110, 100, 25, 3, 1], 30),
    "square": lambda rng: grid(17, 2),
    "cube": lambda rng: grid(7, 3),
    "scattered": lambda rng: rng.random((250, 250)) < 0.004,
    "filling": lambda rng: rng.random((300, 300)) < 0.03,
    **{f"full {n}": lambda rng, n=n: band(n, n) for n in (1, 2, 12, 13, 25, 96, 97, 200)},
}


def sparse_factor(matrix):
    return SparseFactor(Analysis(matrix))


def order_of(matrix):
    return minimum_degree(Graph(sparse.csr_array(matrix)))


def assert_counts(pattern, rng):
    """With negative entries off the diagonal, nothing in the Cholesky factor cancels."""
    matrix = -abs(on_pattern(pattern, rng)[0])
    np.fill_diagonal(matrix, -matrix.diagonal())
    order, analysis = order_of(matrix), Analysis(sparse.csc_array(matrix))
    assert_array_equal(np.sort(order), np.arange(len(matrix)))
    counts = np.count_nonzero(np.linalg.cholesky(matrix[order][:, order]), axis=0)
    assert analysis.size == len(matrix)
    assert analysis.nonzeros == counts.sum()
    assert analysis.work == counts @ (counts - 1) / 2


@pytest.mark.parametrize("name", PATTERNS)
def test_the_order_is_a_permutation_and_its_counts_are_exact(name, rng):
    pattern = PATTERNS[name](rng)
    order = rng.permutation(len(pattern))
    assert_counts(pattern[order][:, order], rng)


def test_counts_on_many_small_patterns(rng):
    for n in rng.integers(1, 60, 200):
        assert_counts(rng.random((n, n)) < rng.random() ** 4, rng)


def test_counts_where_the_elements_outgrow_their_pool(rng):
    assert_counts(rng.random((600, 600)) < 0.005, rng)


@pytest.mark.parametrize("name", ["diagonal", "chain", "tree", "arrow", "dense rows", "apart"])
def test_no_fill_where_none_is_needed(name, rng):
    matrix = on_pattern(PATTERNS[name](rng), rng)[0]
    assert Analysis(sparse.csr_array(matrix)).nonzeros == np.count_nonzero(np.triu(matrix))


def test_a_grid_fills_far_less_than_its_band():
    side = 100
    chain = sparse.eye_array(side, k=1)
    assert Analysis(sparse.kronsum(chain, chain)).nonzeros < side**3 / 4


def test_dense_rows_come_last_and_the_densest_last_of_all():
    pattern = band(400, 1)
    pattern[3], pattern[7, :300] = True, True
    assert_array_equal(order_of(pattern | pattern.T)[-2:], [7, 3])


def test_the_order_depends_only_on_the_pattern(rng):
    matrix = sparse.coo_array(on_pattern(PATTERNS["filling"](rng), rng)[0])
    twice = rng.permutation(2 * matrix.nnz) % matrix.nnz
    shuffled = sparse.coo_array((matrix.data[twice], (matrix.row[twice], matrix.col[twice])))
    shuffled.data[0], shuffled.row[0], shuffled.col[0] = 0, 0, len(matrix.toarray()) - 1
    assert_array_equal(minimum_degree(Graph(shuffled)), order_of(matrix))


@pytest.mark.parametrize("n", [0, 1, 5])
def test_analysis_of_a_matrix_with_no_entries(n):
    analysis, identity = Analysis(sparse.csr_array((n, n))), sparse.csr_array(np.eye(n))
    assert (analysis.size, analysis.nonzeros, analysis.work) == (n, n, 0)
    assert_array_equal(SparseFactor(analysis).solved(identity, np.ones(n))[0], np.ones(n))


def test_a_matrix_that_does_not_fit_the_analysis_is_refused():
    chain = sparse.csr_array(band(5, 1))
    with pytest.raises(ValueError, match="shape"):
        Analysis(sparse.eye_array(5, 6))
    with pytest.raises(ValueError, match="shape"):
        sparse_factor(chain).pack(sparse.eye_array(6))
    with pytest.raises(ValueError, match="outside the pattern"):
        sparse_factor(chain).pack(sparse.eye_array(5, k=2))


def test_one_analysis_serves_several_factors(rng):
    matrix, signs = on_pattern(PATTERNS["square"](rng), rng)
    analysis = Analysis(sparse.csr_array(matrix))
    for factor in (SparseFactor(analysis), SparseFactor(analysis)):
        assert factor.factor_cost == analysis.factor_cost
        assert_solves(factor, matrix, signs, rng)


@pytest.mark.parametrize("name", PATTERNS)
def test_sparse_factor_with_one_set_of_values_after_another(name, rng):
    pattern = PATTERNS[name](rng)
    order = rng.permutation(len(pattern))
    pattern = pattern[order][:, order]
    factor = sparse_factor(sparse.csc_array(on_pattern(pattern, rng)[0]))
    for negative in (0.0, 0.4, 1.0):
        assert_solves(factor, *on_pattern(pattern, rng, negative), rng)
    assert_solves(factor, *on_pattern(pattern & (rng.random(pattern.shape) < 0.3), rng), rng)


def test_sparse_factor_on_many_small_patterns(rng):
    for _ in range(150):
        n = rng.integers(1, 45)
        matrix, signs = on_pattern(rng.random((n, n)) < rng.random() ** 3, rng, rng.random())
        assert_solves(sparse_factor(sparse.csr_array(matrix)), matrix, signs, rng)


def test_sparse_factor_reads_the_upper_triangle(rng):
    first, second = (on_pattern(rng.random((60, 60)) < 0.03, rng)[0] for _ in range(2))
    factor = sparse_factor(sparse.csr_array(np.triu(first) + second))
    for form in (sparse.csr_array, lambda matrix: sparse.csc_array(np.triu(matrix))):
        assert_solves(factor, first + 3 * second, np.ones(60), rng, form)


def test_sparse_factor_of_a_barely_regularized_saddle(rng):
    A = sparse.random_array((40, 90), density=0.1, random_state=rng) + sparse.eye_array(40, 90)
    K = sparse.block_array([[sparse.eye_array(90), A.T], [A, -1e-7 * sparse.eye_array(40)]]).tocsc()
    rhs = rng.standard_normal(130)
    x, pivots = sparse_factor(K).solved(K, rhs)
    assert_allclose(x, np.linalg.solve(K.toarray(), rhs), atol=1e-5)
    assert_array_equal(pivots > 0, np.arange(130) < 90)


@pytest.mark.parametrize("width", range(WIDEST_BAND + 1))
def test_banded_factor(width, rng):
    for n in (1, 2, width + 1, 60):
        factor = BandedFactor(n, width)
        for negative in (0.0, 0.4):
            matrix, signs = on_pattern(band(n, width), rng, negative)
            minors = np.array([np.linalg.det(matrix[:k, :k]) for k in range(n + 1)])
            assert_allclose(assert_solves(factor, matrix, signs, rng), minors[1:] / minors[:-1])


FACTORS = {
    "banded": lambda matrix: BandedFactor(len(matrix), 3),
    "sparse": lambda matrix: sparse_factor(sparse.csc_array(matrix)),
}


@pytest.mark.parametrize("kind", FACTORS)
@pytest.mark.parametrize("place", [0, 20, 38])
@pytest.mark.parametrize(
    "block",
    [[[0, 0], [0, 1]], [[1, 1], [1, 1]], [[0, 1], [1, 0]], [[1, np.nan], [np.nan, 1]]],
    ids=["zero", "singular", "needs pivoting", "nan"],
)
def test_a_breakdown_is_reported_and_leaves_the_factor_usable(kind, place, block, rng):
    matrix, signs = on_pattern(band(40, 3), rng)
    factor, spoiled, pair = FACTORS[kind](matrix), matrix.copy(), slice(place, place + 2)
    spoiled[pair], spoiled[:, pair] = 0, 0
    spoiled[pair, pair] = block
    assert factor.solved(sparse.csc_array(spoiled), np.ones(40)) is None
    assert not factor.is_positive_definite(sparse.csc_array(spoiled))
    assert_solves(factor, matrix, signs, rng)


@pytest.mark.parametrize("name", ["chain", "full 97", "square", "filling"])
@pytest.mark.parametrize("form", [np.array, sparse.csc_array])
def test_definiteness_is_told_on_either_side_of_the_least_eigenvalue(name, form, rng):
    matrix = on_pattern(PATTERNS[name](rng), rng)[0]
    least, identity = np.linalg.eigvalsh(matrix)[0], np.eye(len(matrix))
    assert is_positive_definite(form(matrix - 0.999 * least * identity))
    assert not is_positive_definite(form(matrix - 1.001 * least * identity))


@pytest.mark.parametrize("name", PATTERNS)
def test_a_dissected_matrix_is_factored(name, rng):
    matrix, signs = on_pattern(PATTERNS[name](rng), rng, negative=0.4)
    own = sparse.csc_array(matrix)
    assert_solves(SparseFactor(Analysis(own, dissect(Graph(own), np.inf))), matrix, signs, rng)


def cube(side):
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sparse.kronsum(sparse.kronsum(line, line), line, format="csr")


@pytest.mark.parametrize("shuffled", [False, True])
def test_dissection_cuts_a_cube_by_about_a_plane_and_saves_work(shuffled, rng):
    order = rng.permutation(20**3) if shuffled else np.arange(20**3)
    matrix = cube(20)[order][:, order]
    stages = dissect(Graph(matrix), np.inf)
    rest = stages < stages.max()
    sizes = np.bincount(csgraph.connected_components(matrix[rest][:, rest])[1])
    assert np.count_nonzero(~rest) <= 1.1 * 20**2 and sizes.max() <= 0.7 * 20**3
    assert best_analysis(matrix).work < 0.6 * Analysis(matrix).work
    assert dissect(Graph(matrix), 1000.0) is None


def test_stages_are_eliminated_in_turn():
    matrix, stages = cube(6), np.zeros(6**3, np.intc)
    stages[2 * 36 : 3 * 36] = 1
    order = minimum_degree(Graph(matrix), stages)
    # The plane's vertices may follow the last pivot of the second half, which leaves no more fill.
    assert_array_equal(np.sort(order), np.arange(6**3))
    assert not stages[order[: 6**3 // 2]].any()


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_array])
def test_a_large_sparse_product_is_the_same_on_any_number_of_threads(form):
    rng, products = np.random.default_rng(0), []
    matrix = rng.random((1000, 900)) * (rng.random((1000, 900)) < np.linspace(0, 1, 900))
    x, y = rng.random(900), rng.random(1000)
    for count in 1, 3:
        with threadpool_limits(count):
            K = as_operator(form(matrix), "K")
            products.append(np.concatenate([K.matvec(x), K.rmatvec(y)]))
    assert np.array_equal(*products)
    assert_allclose(products[0], np.concatenate([matrix @ x, y @ matrix]))


@pytest.mark.parametrize("form", [sparse.csc_array, sparse.csr_array])
def test_a_long_band_is_definite_up_to_its_least_eigenvalue(form):
    size = 400
    D = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size))
    matrix, identity = D @ D + 0.1 * sparse.eye_array(size), sparse.eye_array(size)
    least = 0.1 + (2 * np.sin(np.pi / (2 * size + 2))) ** 4
    assert is_positive_definite(form(matrix - 0.999 * least * identity))
    assert not is_positive_definite(form(matrix - 1.001 * least * identity))
