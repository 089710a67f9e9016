"""Total variation on images, to a relative error of 1e-4 in the objective.

PyProximal has no stopping test, so it gets the exact number of iterations that it needs, at the
best of several step sizes. Those are searched on the small image, and kept for the large one.
"""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator, svds

import vmip

from .. import problems
from .race import Case

ACCURACY = 1e-4
STEP_RATIOS = 2.0 ** np.arange(-6, 6)
MOST_ITERATIONS = 3000


class _Reached(Exception):
    pass


def objective(K, data, weight, x):
    down, right = np.diff(x, axis=0, append=x[-1:]), np.diff(x, axis=1, append=x[:, -1:])
    return np.sum((K @ x.ravel() - data) ** 2) / 2 + weight * np.hypot(down, right).sum()


class PrimalDual:
    def __init__(self, K, data, weight, size, denoising):
        import pylops
        import pyproximal

        self.size, self.norm = size, 8**0.5
        self.A = pylops.Gradient((size, size), edge=False, kind="forward")
        self.f, self.g = pyproximal.L2(b=data), pyproximal.L21(ndim=2, sigma=weight)
        self.start = data if denoising else np.zeros(size**2)
        if not denoising:  # K is scaled to the gradient's norm, which balances the two
            scale = 8**0.5 / svds(aslinearoperator(K), 1, tol=1e-3, rng=0)[1][0]
            self.A, self.norm = (
                pylops.VStack([scale * pylops.LinearOperator(aslinearoperator(K)), self.A]),
                4.0,
            )
            fit = pyproximal.L2(b=scale * data, sigma=scale**-2)
            self.f, self.g = (
                pyproximal.Box(),
                pyproximal.VStack([fit, self.g], nn=[len(data), 2 * size**2]),
            )

    def run(self, ratio, iterations, callback=None):
        from pyproximal.optimization.primaldual import PrimalDual

        steps = {"tau": ratio / self.norm, "mu": 0.99 / (ratio * self.norm)}
        x = PrimalDual(
            self.f, self.g, self.A, self.start, niter=iterations, callback=callback, **steps
        )
        return x.reshape(self.size, self.size)

    def iterations(self, ratio, error, most):
        counter = iter(range(1, most + 1))

        def deadline(x):
            count = next(counter)
            if count % 10 == 0 and error(x.reshape(self.size, self.size)) <= ACCURACY:
                raise _Reached(count)

        try:
            self.run(ratio, most, deadline)
        except _Reached as reached:
            return reached.args[0]
        return most + 1

    def best_ratio(self, error):
        fewest, best = MOST_ITERATIONS, 1.0
        for ratio in sorted(STEP_RATIOS, key=lambda ratio: abs(np.log(ratio))):
            count = self.iterations(ratio, error, fewest)
            fewest, best = min((fewest, best), (count, ratio))
        return best


def _case(name, make, noise, weight, size, ratios):
    from skimage.restoration import denoise_tv_chambolle

    shape, K = (size, size), make(size) if make else sparse.eye_array(size**2, format="csr")
    data = problems.observe(K, problems.photograph(size), noise)
    ours = partial(vmip.tv_restore, K, data, weight, shape=shape)
    if make is None:
        ours = partial(vmip.tv_denoise, data.reshape(shape), weight)
    best = objective(K, data, weight, ours(tol=2e-6).x)

    def error(x):
        return objective(K, data, weight, x) / best - 1

    peer = PrimalDual(K, data, weight, size, make is None)
    ratios[name] = ratio = ratios.get(name) or peer.best_ratio(error)
    count = peer.iterations(ratio, error, MOST_ITERATIONS)
    solvers = {
        "vmip": lambda tol: ours(tol=tol).x,
        "PyProximal": lambda tol: peer.run(ratio, 1 if tol > 0.01 else count),
    }
    if make is None:
        solvers["scikit-image"] = lambda tol: denoise_tv_chambolle(
            data.reshape(shape), weight, eps=tol**2, max_num_iter=10**6
        )
    return Case(f"{name} {size}²", solvers, error, (ACCURACY,), longest=90.0)


def images(folder):
    ratios = {}
    for size in (128, 512):
        yield _case("denoising", None, 0.1, 0.1, size, ratios)
        yield _case("deblurring", problems.blur, 0.01, 0.002, size, ratios)
        yield _case("inpainting", problems.mask, 0.02, 0.02, size, ratios)
        if size == 128:
            yield _case("tomography", problems.projections, 0.02, 0.02, size, ratios)


SUITES = {"images": images}
