"""Generated problems, the same on every run."""

import os

import numpy as np
from scipy import ndimage, signal, sparse, special
from scipy.sparse.linalg import LinearOperator

SMOKE = os.environ.get("VMIP_SMOKE") == "1"  # only to see that every benchmark runs


def sized(full):
    return full // 10 if SMOKE else full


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
    "wide": lambda: dense_design(400, sized(8000)),
    "tall": lambda: dense_design(sized(20_000), 300),
    "correlated": lambda: dense_design(sized(1000), sized(2000), 0.95),
    "sparse": lambda: sparse_design(sized(10_000), sized(30_000), 20),
}


def counts_for(y):
    """Return Poisson counts whose log-mean follows the ranks of y, and an offset."""
    rng = np.random.default_rng(0)
    offset = rng.uniform(-0.5, 0.5, len(y))
    ranks = (np.argsort(np.argsort(y, kind="stable")) + 0.5) / len(y)
    return rng.poisson(np.exp(0.5 + special.ndtri(ranks) + offset)).astype(float), offset


def classes_for(X, count):
    """Return labels from a multinomial model on a few of the columns."""
    rng = np.random.default_rng(0)
    scores = np.array([respond(X, rng, max(min(X.shape) // 20, 2)) for _ in range(count)])
    scores = (scores.T - scores.mean(axis=1)) / scores.std(axis=1)
    return (3 * scores + rng.gumbel(size=scores.shape)).argmax(axis=1)


def load_regression(path):
    data = np.load(path)
    if "X" in data:
        return data["X"].astype(float), data["y"].astype(float)
    parts = data["X_data"].astype(float), data["X_indices"], data["X_indptr"]
    return sparse.csr_matrix(parts, shape=tuple(data["X_shape"])), data["y"].astype(float)


def largest_alpha(X, y):
    return abs(X.T @ (y - y.mean())).max() / len(y)


def noisy_trend(size):
    rng = np.random.default_rng(0)
    slopes = np.cumsum(rng.standard_normal(size) * (rng.random(size) < 0.01))
    return np.cumsum(slopes) / 50 + rng.standard_normal(size)


def photograph(size):
    from skimage import data, transform

    return transform.resize(data.camera() / 255, (size, size))


def volume(size):
    """Return overlapping ellipsoids, each with a gentle slope."""
    rng, grid = np.random.default_rng(0), np.ogrid[(slice(-1, 1, size * 1j),) * 3]
    image = np.zeros((size,) * 3)
    for _ in range(20):
        centre, radii = rng.uniform(-0.6, 0.6, 3), rng.uniform(0.1, 0.6, 3)
        inside = sum(((x - c) / r) ** 2 for x, c, r in zip(grid, centre, radii, strict=True)) < 1
        image = np.where(inside, rng.random() + 0.2 * grid[rng.integers(3)], image)
    return image


def blur(size, depth=2, mode="constant"):
    """Return a Gaussian blur, by default with zeros beyond the border, as an operator."""

    def apply(v):
        return ndimage.gaussian_filter(v.reshape((size,) * depth), 2.0, mode=mode).ravel()

    return LinearOperator((size**depth, size**depth), apply, apply, dtype=float)


def mask(size, depth=2):
    """Return the matrix that keeps 40% of the pixels."""
    kept = np.random.default_rng(0).random(size**depth) < 0.4
    return sparse.eye_array(size**depth, format="csr")[kept]


def fourier_samples(size, depth=2):
    """Return a PyLops operator that keeps a quarter of the frequencies, most of them low."""
    import pylops

    squares = sum(k**2 for k in np.meshgrid(*[np.fft.fftfreq(size)] * depth, sparse=True))
    chance = 1 / (1 + squares.ravel() / 0.05**2)
    for _ in range(10):
        chance = np.minimum(chance / (4 * chance.mean()), 1)
    kept = np.flatnonzero(np.random.default_rng(0).random(size**depth) < chance)
    options = {"axes": range(depth), "norm": "ortho", "engine": "scipy", "dtype": complex}
    transform = pylops.signalprocessing.FFTND((size,) * depth, **options)
    return pylops.Restriction(size**depth, kept, dtype=complex) @ transform


def with_phase(image):
    """Return a complex image, whose phase varies smoothly as it does in MRI."""
    return image * np.exp(2j * np.linspace(-1, 1, len(image)) ** 2)


def projections(size, angles=30):
    """Return a parallel-beam projector, which spreads each pixel over two detectors."""
    row, column = np.indices((size, size)).reshape(2, -1) - (size - 1) / 2
    pixels, views = np.tile(np.arange(size**2), 2), []
    for angle in np.pi * np.arange(angles) / angles:
        below, share = np.divmod(row * np.cos(angle) + column * np.sin(angle) + 0.75 * size, 1)
        where = np.concatenate([below, below + 1]).astype(int), pixels
        views.append(sparse.csr_array((np.r_[1 - share, share], where), (3 * size // 2, size**2)))
    return sparse.vstack(views, format="csr") / size**0.5


def observe(K, image, noise):
    clean = K @ image.ravel()
    real, imaginary = np.random.default_rng(0).standard_normal((2, len(clean)))
    return clean + noise * (real + 1j * imaginary if np.iscomplexobj(clean) else real)


def control(states=12, inputs=4, horizon=20, steps=40):
    """Return a model-predictive control QP, and its bounds as a disturbed state drifts."""
    rng = np.random.default_rng(0)
    dynamics = np.eye(states) + 0.1 * rng.standard_normal((states, states))
    dynamics /= abs(np.linalg.eigvals(dynamics)).max()
    drive = rng.standard_normal((states, inputs))
    later = sparse.eye(horizon + 1, k=-1)
    motion = sparse.hstack(
        [
            sparse.kron(later, dynamics) - sparse.eye(states * (horizon + 1)),
            sparse.kron(later.tocsc()[:, :-1], drive),
        ]
    )
    costs = np.r_[np.ones(states * (horizon + 1)), np.full(inputs * horizon, 0.1)]
    limits = np.r_[np.full(states * (horizon + 1), 20.0), np.full(inputs * horizon, 0.3)]
    A = sparse.vstack([motion, sparse.eye(len(costs))], format="csc")
    updates, state = [], rng.standard_normal(states)
    for _ in range(steps):
        fixed = np.r_[-state, np.zeros(states * horizon)]
        updates.append({"l": np.r_[fixed, -limits], "u": np.r_[fixed, limits]})
        state = 0.97 * dynamics @ state + 0.1 * rng.standard_normal(states)
    return {"P": sparse.diags(costs, format="csc"), "q": 0 * costs, "A": A, **updates[0]}, updates


def relinearized(problem, updates):
    """Give each step of a control problem new values in A, as a nonlinear model would."""
    rng, A = np.random.default_rng(0), problem["A"]
    dynamic = abs(A.data) != 1

    def perturbed():
        data = A.data * (1 + 0.01 * dynamic * rng.standard_normal(A.nnz))
        return sparse.csc_matrix((data, A.indices, A.indptr), A.shape)

    return problem, [update | {"A": perturbed()} for update in updates]


def kinematics(joints=12, steps=40):
    """Return the small, dense QPs of an arm that follows a target with limited speeds."""
    rng = np.random.default_rng(0)
    J, target, updates = rng.standard_normal((6, joints)), rng.standard_normal(6), []
    for _ in range(steps):
        J, target = J + 0.02 * rng.standard_normal(J.shape), target + 0.1 * rng.standard_normal(6)
        updates.append({"P": J.T @ J + 0.01 * np.eye(joints), "q": -J.T @ target})
    limits = np.full(joints, 0.3)
    return {"A": np.eye(joints), "l": -limits, "u": limits, **updates[0]}, updates


def obstacle(side):
    """Return a membrane in three dimensions, which a load presses against a ceiling."""
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side))
    P, n = sparse.kronsum(sparse.kronsum(line, line), line, format="csc"), side**3
    bounds = {"l": np.full(n, -np.inf), "u": np.full(n, 0.03)}
    return {"P": P, "q": np.full(n, -1 / side**2), "A": sparse.eye(n, format="csc"), **bounds}


def portfolio(assets=500, factors=20, steps=40):
    """Return a long-only factor model, and its expected returns as they drift."""
    rng = np.random.default_rng(0)
    loadings = rng.standard_normal((factors, assets)) * (rng.random((factors, assets)) < 0.5)
    P = sparse.diags(np.r_[rng.random(assets) * factors**0.5, np.ones(factors)], format="csc")
    blocks = [
        [loadings, -sparse.eye(factors)],
        [np.ones((1, assets)), None],
        [sparse.eye(assets), None],
    ]
    fixed = np.r_[np.zeros(factors), 1.0]
    returns = rng.standard_normal(assets) + 0.03 * rng.standard_normal((steps, assets)).cumsum(0)
    updates = [{"q": np.r_[-mean / 2, np.zeros(factors)]} for mean in returns]
    bounds = {"l": np.r_[fixed, np.zeros(assets)], "u": np.r_[fixed, np.ones(assets)]}
    return {"P": P, "A": sparse.bmat(blocks, format="csc"), **bounds, **updates[0]}, updates


def filling_qp(size):
    """Return a QP on a random graph, whose factor is nearly dense in any order."""
    rng = np.random.default_rng(0)
    root, A = (sparse_design(rows, size, 4)[0] for rows in (size, size // 2))
    P = sparse.csc_matrix(root.T @ root + 0.1 * sparse.eye(size))
    centre, slack = A @ rng.standard_normal(size), rng.random(size // 2)
    return {
        "P": P,
        "q": rng.standard_normal(size),
        "A": A,
        "l": centre - slack,
        "u": centre + slack,
    }
