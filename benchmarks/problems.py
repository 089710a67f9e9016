"""Generated problems, the same on every run."""

import numpy as np
from scipy import signal, sparse


def respond(X, rng, nonzeros):
    """Return a response to some of the columns, with a signal-to-noise ratio of 3."""
    coef = np.zeros(X.shape[1])
    coef[rng.choice(len(coef), nonzeros, replace=False)] = rng.standard_normal(nonzeros)
    clean = X @ coef
    return clean + clean.std() / 3 * rng.standard_normal(len(clean))


def dense_design(samples, features, correlation=0.5):
    """Columns i and j have the correlation to the power |i − j|."""
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((samples, features))
    X = signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise, axis=1)
    return X, respond(X, rng, max(min(samples, features) // 10, 1))


def sparse_design(samples, features, per_column):
    rng = np.random.default_rng(0)
    count = per_column * features
    where = rng.integers(samples, size=count), rng.integers(features, size=count)
    X = sparse.csc_matrix((rng.standard_normal(count), where), shape=(samples, features))
    return X, respond(X, rng, min(samples, features) // 20)


DESIGNS = {
    "wide": lambda: dense_design(400, 8000),
    "tall": lambda: dense_design(20_000, 300),
    "correlated": lambda: dense_design(1000, 2000, 0.95),
    "sparse": lambda: sparse_design(10_000, 30_000, 20),
}


def largest_alpha(X, y):
    return abs(X.T @ (y - y.mean())).max() / len(y)
