"""Plot the convergence of every metric, a coefficient path and a cross-validation curve."""

from demo import METRICS, correlated_problem
from matplotlib import pyplot as plt
from sklearn.datasets import load_diabetes

import vmip.plot
import vmip.sklearn

X, y = correlated_problem()
fits = {name: vmip.lasso(X, y, 0.02, metric=m, history=True) for name, m in METRICS.items()}
axes = vmip.plot.convergence(fits)
axes.set(xscale="log", ylabel="duality gap over the null objective")
axes.figure.savefig("convergence.png", dpi=90)

X, y = load_diabetes(return_X_y=True, as_frame=True)
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
search = vmip.sklearn.LassoCV(one_standard_error=True).fit(X, y)
vmip.plot.coefficient_path(search, ax=left)
vmip.plot.cross_validation(search, ax=right)
figure.savefig("paths.png", dpi=90)
