"""Time, memory, iterations and accuracy of the models, on the peer benchmark's main cases."""

import tracemalloc
from functools import partial

import numpy as np

import vmip

from . import problems
from .problems import sized

ROUNDING = 1e-10  # a change below this is no regression


def _sparse_model(function, design, fraction, *arguments):
    X, y = problems.DESIGNS[design]()
    y = np.sign(y) / 2 if function is vmip.logistic else y
    return partial(function, X, y, *arguments, fraction * problems.largest_alpha(X, y))


def _structured(function, *arguments, **options):
    X, y = problems.dense_design(sized(2000), sized(400))
    return partial(function, X, y, *arguments, 0.02 * problems.largest_alpha(X, y), **options)


def _multi_task():
    X, y = problems.dense_design(400, sized(2000))
    tasks = y[:, None] + np.random.default_rng(0).standard_normal((400, 5))
    return partial(vmip.multi_task_lasso, X, tasks, 0.2 * problems.largest_alpha(X, y))


def _poisson():
    X, y = problems.DESIGNS["tall"]()
    counts, offset = problems.counts_for(y)
    return partial(vmip.poisson, X, counts, 0.01 * problems.largest_alpha(X, counts), offset=offset)


def _multinomial(design, **options):
    X, _ = problems.DESIGNS[design]()
    y = problems.classes_for(X, 5)
    return partial(vmip.multinomial, X, y, 0.2 * problems.largest_alpha(X, y == 0), **options)


def _large_sparse():
    X, y = problems.sparse_design(sized(sized(100_000)), sized(sized(1_000_000)), 10)
    return partial(vmip.lasso, X, y, 0.01 * problems.largest_alpha(X, y))


def _denoising(size, tol=1e-4, make=problems.photograph):
    image = make(size)
    image += np.random.default_rng(0).normal(0, 0.1, image.shape)
    return partial(vmip.tv_denoise, image, 0.1, tol=tol)


def _restoration(make, weight, size=128, tol=1e-4):
    K = make(side := sized(size))
    data = problems.observe(K, problems.photograph(side), 0.01)
    return partial(vmip.tv_restore, K, data, weight, shape=(side, side), tol=tol)


def _linear_program():
    problem = problems.control(40, 10, 40)[0]
    q = np.random.default_rng(0).standard_normal(len(problem["q"]))
    return partial(vmip.solve_qp, **problem | {"P": None, "q": q})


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
    "tall path": lambda: partial(vmip.lasso_path, *problems.DESIGNS["tall"]()),
    "logistic": lambda: _sparse_model(vmip.logistic, "wide", 0.01),
    "group lasso": lambda: _sparse_model(vmip.group_lasso, "wide", 0.1, 5),
    "multi-task lasso": _multi_task,
    "poisson": _poisson,
    "multinomial": lambda: _multinomial("wide"),
    "multinomial sparse": lambda: _multinomial("sparse"),
    "multinomial ridge": lambda: _multinomial("wide", l1_ratio=0),
    "lasso large sparse": _large_sparse,
    "generalized lasso": lambda: _structured(
        vmip.generalized_lasso, np.diff(np.eye(sized(400)), 2, axis=0)
    ),
    "huber lasso": lambda: _structured(vmip.huber_lasso),
    "fused lasso": lambda: _structured(vmip.fused_lasso, l1_ratio=0.5),
    "constrained lasso": lambda: _structured(vmip.constrained_lasso, constraint="sum_zero"),
    "overlapping lasso": lambda: _structured(
        vmip.overlapping_group_lasso,
        [range(start, start + 10) for start in range(0, sized(400) - 9, 5)],
    ),
    "quantile lasso": lambda: _structured(vmip.quantile_lasso),
    "trend filter": lambda: partial(vmip.trend_filter, problems.noisy_trend(20_000), 200.0),
    "denoising": lambda: _denoising(sized(512)),
    "volume denoising": lambda: _denoising(sized(64), make=problems.volume),
    "deblurring": lambda: _restoration(problems.blur, 0.002),
    "periodic deblurring": lambda: _restoration(partial(problems.blur, mode="wrap"), 0.002),
    "inpainting": lambda: _restoration(problems.mask, 0.02),
    "MRI": lambda: _restoration(problems.fourier_samples, 0.01),
    "tomography": lambda: _restoration(problems.projections, 0.02),
    "cold QP": lambda: partial(vmip.solve_qp, **problems.control(40, 10, 40)[0]),
    "LP": _linear_program,
    "control loop": lambda: _loop(*problems.control()),
    "relinearized loop": lambda: _loop(*problems.relinearized(*problems.control())),
    "small cold QP": lambda: partial(vmip.solve_qp, **problems.kinematics()[0]),
    "kinematics loop": lambda: _loop(*problems.kinematics()),
    "obstacle QP": lambda: partial(vmip.solve_qp, **problems.obstacle(sized(30))),
    "portfolio loop": lambda: _loop(*problems.portfolio()),
    "filling QP": lambda: partial(vmip.solve_qp, **problems.filling_qp(sized(6000)), tol=1e-4),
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

    def track_gap(self, case):
        """Relative to the null objective, or to the objective. A fit that is not solved fails."""
        result = self.run()
        assert result.status == "solved"
        gap = max(result.gaps) if hasattr(result, "gaps") else result.gap
        size = abs(getattr(result, "null_objective", None) or result.objective)
        return max(gap / size, ROUNDING)

    track_iterations.unit, track_gap.unit = "iterations", "relative gap"


def allocated(run):
    """Return the most bytes that a call holds at once, beyond its input."""
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


class LassoGrowth:
    params = (("1000 × 1000", "10000 × 1000", "1000 × 10000"), ("C", "F", "C float32"))
    param_names = ("shape", "order")

    def setup(self, shape, order):
        X, y = problems.dense_design(*(sized(int(side)) for side in shape.split("×")))
        self.X = np.asarray(X, "f4" if "float32" in order else None, order[0])
        self.run = partial(vmip.lasso, self.X, y, 0.1 * problems.largest_alpha(X, y))

    def time_solve(self, shape, order):
        self.run()

    def track_memory_over_x(self, shape, order):
        return allocated(self.run) / self.X.nbytes

    track_memory_over_x.unit = "ratio"


class LargeSignals:
    timeout = 600

    def track_trend_bytes_per_point(self):
        points = sized(1000) ** 2
        return allocated(partial(vmip.trend_filter, problems.noisy_trend(points), 200.0)) / points

    def track_unsegmented_trend_bytes_per_point(self):
        y = problems.noisy_trend(sized(60_000))
        return allocated(partial(vmip.trend_filter, y, 200.0)) / len(y)

    def track_image_bytes_per_pixel(self):
        return allocated(_denoising(sized(2048), 1e-2)) / sized(2048) ** 2

    def track_restoration_bytes_per_pixel(self):
        return allocated(_restoration(problems.blur, 0.002, 512, 1e-2)) / sized(512) ** 2

    track_trend_bytes_per_point.unit = track_image_bytes_per_pixel.unit = "bytes"
    track_restoration_bytes_per_pixel.unit = track_unsegmented_trend_bytes_per_point.unit = "bytes"
