"""Which matrices count as symmetric, at each entry point."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import vmip
from vmip._linalg.structure import densified
from vmip.functions import Quadratic, Zero
from vmip.metrics import BFGS, Fixed

N = 40
FORMS = [np.asarray, sparse.csc_array, sparse.csr_matrix]


def single_precision():
    rng = np.random.default_rng(0)
    B, root = rng.standard_normal((N, 10), "f4"), rng.standard_normal((10, 10), "f4")
    return B @ (root @ root.T) @ B.T + np.eye(N, dtype="f4")


def inverse():
    U = np.linalg.qr(np.random.default_rng(0).standard_normal((N, N)))[0]
    return np.linalg.inv(U * np.logspace(0, 8, N) @ U.T)


def updated(P):
    qp = vmip.QP(np.eye(P.shape[0]), np.ones(P.shape[0]), np.eye(P.shape[0]), -1, 1)
    qp.update(P=P)


def with_s(S):
    vmip.Solver(Quadratic(np.eye(S.shape[0])), Zero(), S=S)


ENTRIES = [Quadratic, Fixed, lambda P: BFGS(initial=P), updated, with_s]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("make", [single_precision, inverse])
@pytest.mark.parametrize("spread", [0, 8])
def test_rounding_is_accepted_in_any_units(form, make, spread):
    units = np.logspace(-spread, spread, N)
    P = make() * np.outer(units, units) if spread else make()
    assert (P != P.T).any()
    for entry in ENTRIES:
        entry(form(P))
    assert_array_equal(densified(Quadratic(form(P)).P), (P.astype(float) + P.T) / 2)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("make", [single_precision, inverse])
def test_the_answer_is_that_of_the_symmetric_part(form, make):
    P, x = make(), np.linspace(-1, 1, N)
    q = -(P.astype(float) + P.T) @ x / 2
    result = vmip.solve_qp(form(P), q, form(np.eye(N)), -2, 2, tol=1e-9)
    assert result.objective == pytest.approx(q @ x / 2, rel=1e-7)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("units", [(1, 1, 1), (1e9, 1, 1), (1, 1e-9, 1e9), (1e-60, 1e-60, 1e-60)])
def test_true_asymmetry_is_refused_in_any_units(form, units):
    P = np.array([[1, 0, 0], [0, 2, 1], [0, 0.999, 2]]) * np.outer(units, units)
    for entry in ENTRIES:
        with pytest.raises(ValueError, match="not symmetric"):
            entry(form(P))


@pytest.mark.parametrize("form", FORMS)
def test_rounding_does_not_excuse_a_negative_eigenvalue(form):
    with pytest.raises(ValueError, match="not convex"):
        Quadratic(form(single_precision() - 2 * np.eye(N, dtype="f4")))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("triangle", [np.triu, np.tril])
def test_a_triangle_with_small_entries_is_mirrored_and_not_halved(form, triangle):
    P = np.array([[1, 1e-12], [1e-12, 1]])
    assert_allclose(densified(Quadratic(form(triangle(P))).P), P)
