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

data = load_diabetes()
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
path = vmip.lasso_path(data.data, data.target)
vmip.plot.coefficient_path(path, feature_names=data.feature_names, ax=left)
search = vmip.sklearn.LassoCV(one_standard_error=True).fit(data.data, data.target)
vmip.plot.cross_validation(search, ax=right)
figure.savefig("paths.png", dpi=90)
