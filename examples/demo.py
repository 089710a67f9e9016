"""Fit a lasso to the diabetes data, then compare the metrics on a larger problem."""

import time

import numpy as np
from sklearn.datasets import load_diabetes

import vmip
from vmip.metrics import BFGS, LBFGS, Exact, Fixed, Linearized, Scalar

METRICS = {
    "Exact": Exact(),
    "Fixed(0.5)": Fixed(0.5),
    "Linearized": Linearized(),
    "Scalar": Scalar(),
    "BFGS": BFGS(),
    "LBFGS": LBFGS(),
}


def correlated_problem(samples=600, features=300):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((samples, features))
    for j in range(1, features):
        X[:, j] = 0.9 * X[:, j - 1] + 0.44 * X[:, j]
    return X, X[:, ::15] @ rng.standard_normal(features // 15) + rng.standard_normal(samples)


if __name__ == "__main__":
    diabetes = load_diabetes()
    fit = vmip.lasso(diabetes.data, diabetes.target, alpha=0.5)
    print(f"Lasso on the diabetes data: {fit.status}, with a duality gap of {fit.gap:.1e}")
    for name, coef in zip(diabetes.feature_names, fit.coef, strict=True):
        print(f"  {name:>4} {coef:8.1f}")

    X, y = correlated_problem()
    print(f"\nA {X.shape[0]} × {X.shape[1]} lasso with correlated features, to a gap of 1e-6:")
    print(f"  {'metric':<11}{'iterations':>11}{'products':>10}{'ms':>8}{'gap':>10}")
    for name, metric in (METRICS | {"auto": "auto"}).items():
        start = time.perf_counter()
        fit = vmip.lasso(X, y, alpha=0.02, metric=metric)
        ms, gap = 1e3 * (time.perf_counter() - start), fit.gap / fit.null_objective
        print(f"  {name:<11}{fit.iterations:>11}{fit.work['products']:>10}{ms:>8.1f}{gap:>10.1e}")
    print('Products are with X, Xᵀ or XᵀX. "auto" adds working sets and the active-set finish.')
