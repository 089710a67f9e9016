"""What was pickled in each released format opens whole. The files in stored/ never change.

For a new format, run this file once to add its own.
"""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import vmip
import vmip.plot
import vmip.sklearn
from vmip import functions as fn
from vmip import metrics
from vmip._base.storage import FORMAT

FOLDER = Path(__file__).parents[1] / "stored"
X = np.sin(np.arange(1.0, 61.0) ** 2).reshape(15, 4)
y = X @ [2.0, 0.0, -1.0, 0.0] + np.cos(np.arange(15.0)) / 5
g = fn.LeastSquares(X, y)


def warm(solver, **update):
    solver.solve()
    solver.update(**update)
    solver.solve()
    return solver


def estimators():
    needs = {
        "GroupLasso": {"groups": 2},
        "OverlappingGroupLasso": {"groups": [[0, 1], [1, 2, 3]]},
        "PathCV": {"estimator": vmip.sklearn.FusedLasso(), "alphas": 3},
    }
    for name in filter(lambda name: name[0].isupper(), vmip.sklearn.__all__):
        model = getattr(vmip.sklearn, name)(**needs.get(name, {}))
        settings = {"alphas": 3, "alpha": 0.05, "Cs": 3}
        model.set_params(
            **{key: settings[key] for key in settings.keys() & model.get_params(False)}
        )
        target = y > 0 if "Logistic" in name else np.c_[y, -y] if "Task" in name else y
        yield model.fit(X, abs(y) if "Poisson" in name else target)


def objects():
    kinds = [metrics.Exact(), metrics.Fixed(0.1), metrics.Linearized(), metrics.Scalar()]
    kinds += [metrics.BFGS(), metrics.LBFGS(), "auto"]
    penalties = [fn.L1(0.5), fn.ElasticNet(), fn.GroupL2(2), fn.NuclearNorm((2, 2)), fn.Hinge()]
    penalties += [fn.Quantile(0.3), fn.SquaredL2(), fn.Zero(), fn.Simplex(), fn.L2Ball()]
    penalties += [fn.BlockSum([2 * fn.L1().shift(1.0), fn.NonNegative(), fn.Box(0, 1)], [2, 1, 1])]
    losses = [
        fn.Huber(X, y),
        fn.Logistic(X, y > 0),
        fn.Poisson(X, abs(y)),
        fn.Quadratic(X.T @ X, 1),
    ]
    terms = [fn.Linear(1.0), fn.L2Norm(), fn.MaxNorm(), fn.L1Ball(), fn.SortedL1([4, 3, 2, 1])]
    terms += [
        fn.KullbackLeibler(1.0),
        fn.Entropy(),
        fn.TotalVariation((2, 2)),
        fn.SecondOrderCone(),
    ]
    terms += [fn.SemidefiniteCone(2), fn.NegativeLogDet(2)]
    qp = vmip.QP(X.T @ X, -X.T @ y, sparse.csc_array(X), -1, 1)
    return {
        "solvers": [
            *(warm(vmip.Solver(fn.L1(), g, metric=kind), d=-y) for kind in kinds),
            *(warm(vmip.Solver(f, g), add_rows=(X[0], 1.0)) for f in penalties),
            *(warm(vmip.Solver(fn.L1(), loss), weight=0.5) for loss in losses),
            warm(qp, u=0.5),
        ],
        "results": [
            vmip.solve(fn.L1(), g, history=True),
            qp.solve(),
            vmip.lasso(X, y, 0.1),
            vmip.lasso_path(X, y, n_alphas=3),
            vmip.trend_filter(y, 1.0),
        ],
        "estimators": list(estimators()),
        "sums": [(g + 2 * h @ X[:4], vmip.minimize(g + 2 * h @ X[:4])) for h in terms],
    }


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_released_format_opens(version):
    data = (FOLDER / f"format-{version}.pickle").read_bytes()
    stored, fresh = pickle.loads(data), objects()
    assert b"vmip._" not in data
    for old, new in zip(stored["solvers"], fresh["solvers"], strict=True):
        result = old.solve()
        assert result.status == "solved" and result.iterations <= 10  # it is still warm
        assert_allclose(result.x, new.solve().x, atol=1e-4)
    for old, new in zip(stored["results"], fresh["results"], strict=True):
        assert old.status is vmip.Status.SOLVED and vars(old).keys() == vars(new).keys()
        for name in vars(new).keys() & {"x", "y", "coef", "coefs", "alphas", "objective"}:
            assert_allclose(getattr(old, name), getattr(new, name), atol=1e-3)
    for objective, result in stored["sums"] if version > 1 else []:
        assert_allclose(vmip.minimize(objective, warm_start=result).x, result.x, atol=1e-4)
    by_class = {type(model): model for model in fresh["estimators"]}
    for old in stored["estimators"]:
        new = by_class[type(old)]
        assert repr(old) == repr(new)
        assert_allclose(old.predict(X), new.predict(X), atol=1e-2)


def test_newer_methods_of_the_first_format_work_or_say_why_not():
    stored = pickle.loads((FOLDER / "format-1.pickle").read_bytes())
    fit, path = stored["results"][2:4]
    assert "nonzeros" in repr(fit) and "nonzeros" in repr(path)
    assert len(path) == 3 and path[1].alpha == path.alphas[1] and path[1].status == "solved"
    with pytest.raises(ValueError, match="fit again"):
        fit.predict(X)
    for search in (model for model in stored["estimators"] if hasattr(model, "alphas_")):
        assert vmip.plot.cross_validation(search).lines[-1].get_xdata()[0] == search.alpha_
        with pytest.raises(ValueError, match="again"):
            vmip.plot.coefficient_path(search)


def test_a_later_format_is_refused():
    with pytest.raises(ValueError, match="upgrade"):
        fn.L1().__setstate__({"format": FORMAT + 1})


if __name__ == "__main__":
    with (FOLDER / f"format-{FORMAT}.pickle").open("xb") as file:
        pickle.dump(objects(), file, protocol=4)
