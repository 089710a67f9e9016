"""Solve a sum of terms on real data, then compare the metrics on a larger lasso."""

import time

import numpy as np
from sklearn.datasets import load_breast_cancer

import vmip
from vmip.functions import L1, Box, Logistic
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
    cancer = load_breast_cancer()
    X, malignant = cancer.data - cancer.data.mean(axis=0), cancer.target == 0
    objective = Logistic(X, malignant) + 10 * L1(X.std(axis=0)) + Box(0, np.inf)
    print("A sparse logistic fit to the breast cancer data, in their own units:")
    print(f"  minimize {objective}")
    result = vmip.minimize(objective)
    right = np.mean((X @ result.x > 0) == malignant)
    print(f"  {result.status} in {result.iterations} iterations; it fits {right:.0%} of the labels")
    for index in np.flatnonzero(result.x):
        print(f"  {cancer.feature_names[index]:>24} {result.x[index]:10.3g}")

    X, y = correlated_problem()
    print(f"\nA {X.shape[0]} × {X.shape[1]} lasso with correlated features, to a gap of 1e-6:")
    print(f"  {'metric':<11}{'iterations':>11}{'products':>10}{'ms':>8}{'gap':>10}")
    for name, metric in (METRICS | {"auto": "auto"}).items():
        start = time.perf_counter()
        fit = vmip.lasso(X, y, alpha=0.02, metric=metric)
        ms, gap = 1e3 * (time.perf_counter() - start), fit.gap / fit.null_objective
        print(f"  {name:<11}{fit.iterations:>11}{fit.work['products']:>10}{ms:>8.1f}{gap:>10.1e}")
    print('Products are with X, Xᵀ or XᵀX. "auto" adds working sets and the active-set finish.')
