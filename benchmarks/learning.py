"""python -m benchmarks.learning: draw what each of the two learned metrics does to convergence."""

import warnings

import numpy as np

import vmip
from vmip import functions as fn
from vmip.metrics import BFGS, Scalar


def draw(path):
    from matplotlib import pyplot as plt
    from sklearn.datasets import load_breast_cancer

    from .peers.parts import switched_off

    X, labels = load_breast_cancer(return_X_y=True)
    f, g = fn.L1(5.0), fn.Logistic(X, labels)
    best = vmip.solve(f, g, tol=1e-12).objective
    runs = {
        "nothing learned: a scalar metric, and one β": (Scalar(), ()),
        "the proximal term, by BFGS": (BFGS(), ("penalties", "extrapolation")),
        "and a penalty for each row": (BFGS(), ("extrapolation",)),
        "and extrapolation: the default": (BFGS(), ()),
    }
    figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
    for name, (metric, off) in runs.items():
        points = []
        with switched_off(*off), warnings.catch_warnings(action="ignore"):
            vmip.solve(f, g, metric=metric, tol=1e-8, max_iter=3000, callback=points.append)
        excess = np.minimum.accumulate([(f + g)(point.x) / best - 1 for point in points])
        axes.loglog(np.arange(len(points)) + 1, excess.clip(1e-12), label=name)
    axes.set(xlabel="iterations", ylabel="relative error of the best objective", ylim=(1e-10, 1e2))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=2)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    draw("learning.png")
