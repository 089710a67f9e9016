"""Time, memory and iterations of the models, on the peer benchmark's main cases."""

import tracemalloc
from functools import partial

import numpy as np

import vmip

from . import problems


def _sparse_model(function, design, fraction, *arguments):
    X, y = problems.DESIGNS[design]()
    y = np.sign(y) / 2 if function is vmip.logistic else y
    return partial(function, X, y, *arguments, fraction * problems.largest_alpha(X, y))


def _structured(function, *arguments, **options):
    X, y = problems.dense_design(2000, 400)
    return partial(function, X, y, *arguments, 0.02 * problems.largest_alpha(X, y), **options)


def _denoising(size, tol=1e-4):
    image = problems.photograph(size) + np.random.default_rng(0).normal(0, 0.1, (size, size))
    return partial(vmip.tv_denoise, image, 0.1, tol=tol)


def _restoration(make, weight):
    K = make(128)
    data = problems.observe(K, problems.photograph(128), 0.01)
    return partial(vmip.tv_restore, K, data, weight, shape=(128, 128), tol=1e-4)


def _loop(problem, updates):
    def run():
        qp = vmip.QP(**problem)
        return [(qp.update(**update), qp.solve())[1] for update in updates][-1]

    return run


CASES = {
    **{
        f"lasso {name}": partial(_sparse_model, vmip.lasso, name, 0.01) for name in problems.DESIGNS
    },
    "lasso path": lambda: partial(vmip.lasso_path, *problems.DESIGNS["wide"](), eps=0.01),
    "logistic": lambda: _sparse_model(vmip.logistic, "wide", 0.01),
    "group lasso": lambda: _sparse_model(vmip.group_lasso, "wide", 0.1, 5),
    "fused lasso": lambda: _structured(vmip.fused_lasso, l1_ratio=0.5),
    "constrained lasso": lambda: _structured(vmip.constrained_lasso, constraint="sum_zero"),
    "overlapping lasso": lambda: _structured(
        vmip.overlapping_group_lasso, [range(start, start + 10) for start in range(0, 391, 5)]
    ),
    "quantile lasso": lambda: _structured(vmip.quantile_lasso),
    "trend filter": lambda: partial(vmip.trend_filter, problems.noisy_trend(20_000), 200.0),
    "denoising": lambda: _denoising(512),
    "deblurring": lambda: _restoration(problems.blur, 0.002),
    "tomography": lambda: _restoration(problems.projections, 0.02),
    "cold QP": lambda: partial(vmip.solve_qp, **problems.control(40, 10, 40)[0]),
    "control loop": lambda: _loop(*problems.control()),
    "portfolio loop": lambda: _loop(*problems.portfolio()),
    "filling QP": lambda: partial(vmip.solve_qp, **problems.filling_qp(6000), tol=1e-4),
}


class Models:
    params = tuple(CASES)
    param_names = ("case",)

    def setup(self, case):
        self.run = CASES[case]()

    def time_solve(self, case):
        self.run()

    def peakmem_solve(self, case):
        self.run()

    def track_iterations(self, case):
        return int(np.sum(self.run().iterations))

    track_iterations.unit = "iterations"


def allocated(run):
    """Return the most bytes that a call holds at once, beyond its input."""
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


class LassoGrowth:
    params = (("1000 × 1000", "10000 × 1000", "1000 × 10000"), ("C", "F"))
    param_names = ("shape", "order")

    def setup(self, shape, order):
        X, y = problems.dense_design(*map(int, shape.split("×")))
        self.X = np.asarray(X, order=order)
        self.run = partial(vmip.lasso, self.X, y, 0.1 * problems.largest_alpha(X, y))

    def time_solve(self, shape, order):
        self.run()

    def track_memory_over_x(self, shape, order):
        return allocated(self.run) / self.X.nbytes

    track_memory_over_x.unit = "ratio"


class LargeSignals:
    timeout = 600

    def track_trend_bytes_per_point(self):
        return allocated(partial(vmip.trend_filter, problems.noisy_trend(10**6), 200.0)) / 10**6

    def track_image_bytes_per_pixel(self):
        return allocated(_denoising(2048, 1e-2)) / 2048**2

    track_trend_bytes_per_point.unit = track_image_bytes_per_pixel.unit = "bytes"
