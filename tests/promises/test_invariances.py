"""No part of a problem may hide another: problems × entry points × changes.

Each change must leave the status as it was, and the answer as accurate in its own units. The true
answer is planted, or is Clarabel's on the problem before the change.
"""

from functools import partial

import numpy as np
import pytest
import tame
from entry_points import by_c, by_cvxpy, by_model, by_qp, by_solve, by_trend_filter
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import vmip

pytestmark = [
    pytest.mark.filterwarnings("ignore::vmip.ConvergenceWarning"),  # the status is asserted
    pytest.mark.filterwarnings("ignore:Solution may be inaccurate"),
]

ACCURACY = 2e-4  # in answers of size 1, at the default tolerance of 1e-6
CERTIFICATE_ACCURACY = 1e-6
FORMS = {"dense": np.asarray, "sparse": sparse.csc_array, "operator": aslinearoperator}

# Each change, and the least and the greatest power of ten of its size.
RESCALINGS = {"column": (-8, 8), "row": (-8, 8), "sample_weights": (-8, 8)}
NEIGHBOURS = {"joined": (-8, 8), "fixed": (0, 12)}
ORIGINS = dict.fromkeys(
    ["moved", "moved_response", "moved_columns", "moved_positions", "fixed_in_rows"], (0, 6)
)
ROUTES = dict.fromkeys(["updated", "new_bounds", "new_matrices", "warm", "pickled"], (-8, 8))
POWERS = {"unchanged": (0, 0), "loose_bounds": (0, 18), "outlier": (0, 9)}
POWERS |= RESCALINGS | NEIGHBOURS | ORIGINS | ROUTES
OPERATOR_ORIGIN = 3  # an operator's answer cannot be polished

BASIC = ["unchanged", "column", "row", "joined"]
CONSTRAINED = [*BASIC, "fixed", "loose_bounds"]
UPDATES = ["updated", "new_matrices", "warm", "pickled"]


def programs():
    for kind in ("QP", "LP", "infeasible", "unbounded"):
        make, solvable = partial(tame.program, kind), kind in ("QP", "LP")
        changes = [*CONSTRAINED, "moved", "fixed_in_rows"]
        routes = [*UPDATES, "new_bounds"] if solvable else []
        entries = {
            f"solve_qp {name}{'' if finish else ' no finish'}": partial(
                by_qp, form=form, finish=finish
            )
            for name, form in FORMS.items()
            for finish in ([True] if name == "operator" else [True, False])
        }
        entries["solve dense"] = partial(by_solve, form=np.asarray)
        entries["solve sparse swapped"] = partial(by_solve, form=sparse.csc_array, swapped=True)
        entries["solve operator"] = partial(by_solve, form=aslinearoperator)
        for name, entry in entries.items():
            yield f"{kind}-{name}", make, entry, changes + routes
        yield f"{kind}-cvxpy", make, by_cvxpy, changes + ["updated", "new_bounds"] * solvable
        if solvable:
            yield f"{kind}-C", make, by_c, [*changes, "updated"]


# A loss, a penalty, the form of the matrices, the terms that are in f, and whether f and g swap.
GENERAL = [
    ("squares", "l1", "dense", "penalty", False),
    ("squares", "l1", "dense", "loss", False),
    ("squares", "l1", "operator", "penalty", False),
    ("squares", "groups", "sparse", "penalty", True),
    ("squares", "groups", "operator", "loss", False),
    ("squares", "fused", "sparse", "penalty", False),
    ("huber", "l1", "dense", "penalty", False),
    ("huber", "groups", "dense", "loss", False),
    ("quantile", "l1", "sparse", "loss", False),
    ("quantile", "l1", "dense", "loss", True),
    ("quantile", "groups", "dense", "both", False),
    ("logistic", "l1", "dense", "penalty", False),
    ("logistic", "groups", "operator", "penalty", False),
    ("logistic", "constrained", "dense", "loss", False),
]
MODELS = {
    "constrained_lasso": ("squares", "constrained", CONSTRAINED),
    "fused and generalized_lasso": ("squares", "fused", BASIC),
    "overlapping_group_lasso": ("squares", "groups", ["unchanged", "column", "joined"]),
    "quantile_lasso": ("quantile", "l1", ["unchanged", "column", "joined", "outlier"]),
    "huber_lasso": ("huber", "l1", ["unchanged", "column", "joined", "outlier"]),
}


def fits():
    for loss, penalty, form, outer, swapped in GENERAL:
        name = f"{loss} {penalty}-solve {form}, {outer} in {'g' if swapped else 'f'}"
        entry = partial(by_solve, form=FORMS[form], outer=outer, swapped=swapped)
        changes = [*CONSTRAINED, "moved", *UPDATES] + ["outlier"] * (loss in ("huber", "quantile"))
        yield name, partial(tame.fit, loss, penalty), entry, changes
    yield "squares l1-C", partial(tame.fit, "squares", "l1"), by_c, [*BASIC, "moved", "updated"]
    for model, (loss, penalty, own) in MODELS.items():
        make, changes = partial(tame.fit, loss, penalty), [*own, "moved_response", "moved_columns"]
        for name, form in FORMS.items():
            yield f"{model}-{name}", make, partial(by_model, form=form), [*changes, "warm"]


def signals():
    changes = ["unchanged", *RESCALINGS, "moved", "moved_positions", "outlier"]
    for order, finish in [(0, True), (1, True), (2, True), (3, True), (1, False)]:
        name = f"trend_filter-order {order}{'' if finish else ' no finish'}"
        yield name, partial(tame.signal, order), partial(by_trend_filter, finish=finish), changes


def cases():
    for name, make, entry, changes in (*programs(), *fits(), *signals()):
        for change in changes:
            least, greatest = POWERS[change]
            if change in ORIGINS and "operator" in name:
                greatest = OPERATOR_ORIGIN
            # Hypothesis starts with the first, so the greatest is always tried.
            powers = range(greatest, least - 1, -1)
            yield pytest.param(make, entry, change, powers, id=f"{name}-{change}")


def check_certificate(first, changed, vector):
    """It must prove the changed problem's status, and in the first units the first problem's."""
    if first.status == "infeasible":
        above, below = vector > 0, vector < 0
        assert changed.u[above] @ vector[above] + changed.l[below] @ vector[below] < 0
        v = vector[: len(first.l)] * changed.row_unit
        assert first.u[v > 0] @ v[v > 0] + first.l[v < 0] @ v[v < 0] < 0
        errors = abs(first.A.T @ v)
    else:
        v = vector[: len(first.q)] * changed.unit
        assert changed.q @ vector < 0 and first.q @ v < 0
        rows = first.A @ v
        errors = np.r_[abs(first.P @ v), rows[first.u < np.inf], -rows[first.l > -np.inf]]
    assert errors.max() <= CERTIFICATE_ACCURACY * abs(v).max()


@pytest.mark.parametrize(("make", "entry", "change", "powers"), list(cases()))
@settings(max_examples=settings().max_examples // 8, phases=[Phase.generate])
@given(data=st.data())
def test_invariance(make, entry, change, powers, data):
    seed = data.draw(st.integers(0, 7), "problem")
    rng = np.random.default_rng(data.draw(st.integers(0, 2**16), "change"))
    size = 10.0 ** data.draw(st.sampled_from(powers), "power of ten")
    first = make(seed)
    changed = getattr(first, change)(rng, size)
    outcome = entry(changed)

    assert outcome.status == first.status
    if first.status == "solved":
        assert_allclose(changed.back(outcome.x), first.answer, rtol=0, atol=ACCURACY)
        if outcome.multipliers is not None:
            multipliers = outcome.multipliers[: len(first.l)] * changed.row_unit
            assert_allclose(multipliers, first.multipliers, rtol=0, atol=ACCURACY)
    elif getattr(entry, "func", entry) is by_qp:
        check_certificate(first, changed, outcome.certificate)


def test_rounding_far_from_the_origin_does_not_stall_admm():
    """There a large penalty turns the rounding of z into a dual residual, and must come down."""
    for seed in range(64):
        first = tame.program("QP", seed % 4)
        p = first.fixed_in_rows(np.random.default_rng(seed // 4), 1e6)
        result = vmip.solve_qp(p.P, p.q, p.A, p.l, p.u, finish=False, max_iter=3000)
        assert_allclose(p.back(result.x), first.answer, rtol=0, atol=ACCURACY)
