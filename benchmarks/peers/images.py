"""Total variation on images, to a relative error of 1e-4 in the objective.

vmip has its defaults, and stops by its own gap. Each peer gets its best step sizes, searched on the
very problem on which it is timed, and is stopped at just the iteration that it needs. The searches
take longer than the races, so their results are kept in build/peers.
"""

import itertools
import timeit
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

import vmip

from .. import problems
from . import tuning
from .race import Case

ACCURACY = 1e-4
TOLERANCES = 1e-3, 3e-4, 1e-4
MOST_ITERATIONS = 4000
LARGE_PATIENCE = 6  # as `Case.patience`, where a run takes minutes
SPORCO_PRICE = 5  # for inpainting, its iteration costs more than so many primal-dual ones
SPORCO_LONG_RUN = 800  # iterations, several times what its deconvolution needs
SIZES = (128, 2), (512, 2), (2048, 2), (128, 3)  # the side, and the number of dimensions
KINDS = {  # the operator, the noise, a light and a heavy weight, and where the search starts
    "deblurring": (problems.blur, 0.01, (0.0005, 0.005), (-7, 1)),
    "inpainting": (problems.mask, 0.02, (0.005, 0.05), (-6,)),
    "tomography": (lambda size, _: problems.projections(size), 0.02, (0.005, 0.05), (-8, 0)),
    "MRI": (problems.fourier_samples, 0.02, (0.003, 0.03), (-7,)),
    "periodic deblurring": (partial(problems.blur, mode="wrap"), 0.01, (0.0005, 0.005), None),
}


@dataclass
class Problem:
    name: str
    K: Any  # None for the identity
    data: np.ndarray
    weight: float
    shape: tuple[int, ...]
    orthonormal: bool = False  # K's rows are, so the data term has a prox in closed form

    def forward(self, x):
        return x if self.K is None else self.K @ x

    @cached_property
    def backward(self):
        return self.K.T.dot if sparse.issparse(self.K) else self.K.rmatvec

    def correction(self, x, step):
        """Return the data term's prox, less x."""
        return self.backward(step / (1 + step) * (self.data - self.forward(x)))

    def start(self):
        return self.backward(self.data) * self.orthonormal

    def objective(self, x, periodic=False):
        x = x.reshape(self.shape)
        steps = (
            x - np.roll(x, 1, k) if periodic else np.diff(x, axis=k, append=x.take([-1], k))
            for k in range(x.ndim)
        )
        squares = sum(abs(step) ** 2 for step in steps)
        misfit = abs(self.forward(x.ravel()) - self.data)
        return float(np.square(misfit).sum() / 2 + self.weight * np.sqrt(squares).sum())

    def solve(self, tol):
        if self.K is None:
            return vmip.tv_denoise(self.data.reshape(self.shape), self.weight, tol=tol).x
        return vmip.tv_restore(self.K, self.data, self.weight, shape=self.shape, tol=tol).x

    def remembered(self, what, compute):
        key = f"{self.name}, {abs(self.data).sum():.9g}: {what}"
        return tuning.remembered(key, compute)

    @cached_property
    def optimum(self):
        return self.remembered("optimum", lambda: self.objective(self.solve(ACCURACY / 10)))

    def error(self, x):
        return self.objective(x) / self.optimum - 1

    def tuned(self, peer, iterates, start, most=MOST_ITERATIONS, error=None):
        """Return the fewest iterations and their setting."""

        def run(setting, most):
            def count():
                return tuning.count_until(iterates(*setting), error or self.error, ACCURACY, most)

            return tuple(self.remembered(f"{peer} at {setting}, up to {most}", count))

        return self.remembered(peer, lambda: tuning.descend(run, start, most))

    def case(self, peers, error=None, patience=Case.patience):
        self.optimum  # noqa: B018 (found once, before the race forks)
        solvers = {"vmip": self.solve} | peers
        error = error or self.error
        return Case(self.name, solvers, error, (ACCURACY,), TOLERANCES, 600.0, patience)


def _for(count, run):
    """Return a solver that takes this many iterations, or a few more if rounding makes it miss."""
    return lambda tol: run(count + count // 50 * TOLERANCES.index(tol) if tol in TOLERANCES else 1)


def _problem(kind, size, depth, weight, noise, K=None):
    image = problems.photograph(size) if depth == 2 else problems.volume(size)
    image = problems.with_phase(image) if kind == "MRI" else image
    data = problems.observe(sparse.eye_array(image.size) if K is None else K, image, noise)
    name = f"{kind} {size}{'²³'[depth - 2]}, weight {weight}"
    return Problem(name, K, data, weight, image.shape, kind in ("inpainting", "MRI"))


def _denoising_case(problem):
    from skimage.restoration import denoise_tv_chambolle

    from . import primal_dual

    image = problem.data.reshape(problem.shape)

    def iterates(k):
        return primal_dual.denoising(image, problem.weight, 0.35 * 1.4**k)

    next(iterates(0))  # compile
    count, setting = problem.tuned("primal-dual", iterates, (0,))
    peers = {
        "Numba": _for(count, lambda n: next(itertools.islice(iterates(*setting), n - 1, None))),
        "scikit-image": lambda tol: denoise_tv_chambolle(
            image, problem.weight, eps=tol**2, max_num_iter=10**6
        ),
    }
    return problem.case(peers)


def _steps(problem, gain, k, j=None):
    """Return τ, the σ of the differences, and the σ of the data if those are dualized."""
    tau = 2.0**k / problem.weight
    share = 0 if j is None else 1 / (1 + 4.0**j)
    return tau, 0.99 * (1 - share) / (4 * len(problem.shape) * tau), 0.99 * share / (gain**2 * tau)


def _gain(problem):
    """Return ‖K‖, by the power method. The peers are not charged for it."""
    x = np.ones(np.prod(problem.shape))
    for _ in range(20):
        x = problem.backward(problem.forward(x / np.linalg.norm(x)))
    return float(np.linalg.norm(x)) ** 0.5


def _pyproximal(problem, tau, sigma, data_sigma, iterations):
    import pylops
    import pyproximal
    from pyproximal.optimization.primaldual import PrimalDual

    class DataTerm(pyproximal.ProxOperator):
        def __call__(self, x):
            return 0.0  # the solver only prints it

        def prox(self, x, tau):
            return x if data_sigma else x + problem.correction(x, tau)

    data, start = problem.data, problem.start()
    A = pylops.Gradient(problem.shape, edge=False, kind="forward", dtype=start.dtype)
    g = pyproximal.L21(len(problem.shape), problem.weight)
    if data_sigma:
        scale = (data_sigma / sigma) ** 0.5
        K = pylops.FunctionOperator(problem.forward, problem.backward, *problem.K.shape)
        fit = pyproximal.L2(b=scale * data, sigma=scale**-2)
        g, A = (
            pyproximal.VStack([fit, g], nn=[len(data), A.shape[0]]),
            pylops.VStack([scale * K, A]),
        )
    return PrimalDual(DataTerm(), g, A, start, tau, sigma, niter=iterations)


def _sigpy(problem, tau, sigma, data_sigma, iterations):
    """SigPy's own differences wrap around, so it gets those of PyLops."""
    import pylops
    import sigpy

    x, data = problem.start(), problem.data
    D = pylops.Gradient(problem.shape, edge=False, kind="forward", dtype=x.dtype)
    prox = sigpy.prox.L2Proj((len(problem.shape), len(x)), problem.weight, axes=(0,))
    m, scale = len(data) * bool(data_sigma), (data_sigma / sigma) ** 0.5
    if data_sigma:
        prox = sigpy.prox.Stack([sigpy.prox.L2Reg((m,), scale**2, y=-data / scale), prox])
        parts = (
            prox,
            lambda _, x: x,
            lambda x: np.concatenate([scale * problem.forward(x), D.matvec(x)]),
            lambda u: problem.backward(scale * u[:m]) + D.rmatvec(u[m:]),
        )
    else:
        parts = (
            prox,
            lambda step, x: x + problem.correction(x, step),
            lambda x: D.matvec(x).reshape(prox.shape),
            lambda u: D.rmatvec(u.ravel()),
        )
    u = np.zeros(prox.shape, x.dtype)
    method = sigpy.alg.PrimalDualHybridGradient(*parts, x, u, tau, sigma, max_iter=iterations)
    for _ in range(iterations):
        method.update()
    return x


def _sporco(problem, k, iterations):
    """Return its solver for inpainting, or else for deconvolution, which wraps around."""
    from sporco.admm.tvl2 import TVL2Deconv, TVL2Denoise

    shape, axes = problem.shape, tuple(range(len(problem.shape)))
    options = {"rho": 2.0**k * problem.weight, "AutoRho": {"Enabled": False}, "FastSolve": True}
    options |= {"MaxMainIter": iterations, "RelStopTol": 0.0}
    if problem.orthonormal:
        options["DFidWeight"] = problem.backward(np.ones(len(problem.data))).reshape(shape)
        image = problem.start().reshape(shape)
        return TVL2Denoise(image, problem.weight, TVL2Denoise.Options(options), axes)
    kernel = problem.forward(np.eye(1, len(problem.data))[0]).reshape(shape)
    image = problem.data.reshape(shape)
    return TVL2Deconv(kernel, image, problem.weight, TVL2Deconv.Options(options), axes)


def _tuned_sporco(problem, start, most, error=None):
    def iterates(k):
        return _solves(_sporco(problem, k, 1))

    count, (k,) = problem.tuned("SPORCO", iterates, (start,), most, error)
    solver = _for(count, lambda n: _sporco(problem, k, n).solve())
    return solver if count < most else None


def _solves(solver):
    while True:
        yield solver.solve()


def _affordable(problem, steps):
    """Return the most iterations that a peer could take before the race would stop it."""

    def seconds(function, *arguments, repeat=2):
        return min(timeit.repeat(partial(function, *arguments), number=1, repeat=repeat))

    each = min(
        (seconds(run, problem, *steps, 4) - seconds(run, problem, *steps, 1, repeat=1)) / 3
        for run in (_pyproximal, _sigpy)
    )
    return int(LARGE_PATIENCE * seconds(problem.solve, ACCURACY, repeat=1) / each)


def _restoration_case(problem, starts, kind, is_large):
    import pyproximal  # noqa: F401 (so that the race does not time the imports)
    import sigpy  # noqa: F401

    from . import primal_dual

    gain, most = problem.remembered("norm", partial(_gain, problem)), MOST_ITERATIONS
    if is_large:
        steps = _steps(problem, gain, *starts[kind])
        most = problem.remembered("affordable", partial(_affordable, problem, steps))

    def iterates(*setting):
        return primal_dual.restoration(problem, *_steps(problem, gain, *setting))

    next(iterates(*starts[kind]))  # compile
    count, starts[kind] = problem.tuned("primal-dual", iterates, starts[kind], most)
    steps = _steps(problem, gain, *starts[kind])
    peers = {"PyProximal": _pyproximal, "SigPy": _sigpy} if count < most or not is_large else {}
    peers = {name: _for(count, partial(run, problem, *steps)) for name, run in peers.items()}
    longest = count // SPORCO_PRICE
    if kind == "inpainting" and (sporco := _tuned_sporco(problem, 3, longest)):
        peers["SPORCO"] = sporco
    return problem.case(peers, patience=LARGE_PATIENCE if is_large else Case.patience)


def _periodic_case(problem):
    """SPORCO's differences go backward and wrap around, so it is judged by its own objective."""
    long_run = partial(_sporco, problem, 5, SPORCO_LONG_RUN)
    best = problem.remembered("its optimum", lambda: problem.objective(long_run().solve(), True))

    def its_error(x):
        return problem.objective(x, True) / best - 1

    def error(answer):
        return its_error(*answer) if isinstance(answer, tuple) else problem.error(answer)

    sporco = _tuned_sporco(problem, 5, SPORCO_LONG_RUN, its_error)
    return problem.case({"SPORCO": lambda tol: (sporco(tol),)} if sporco else {}, error)


def denoising(folder, sizes=SIZES):
    for (size, depth), weight in itertools.product(sizes, (0.05, 0.3)):
        yield _denoising_case(_problem("denoising", size, depth, weight, 0.1))


def restoration(folder, cases, is_large=False):
    starts = {kind: start for kind, (*_, start) in KINDS.items()}
    for kind, (size, depth) in cases:
        make, noise, weights, _ = KINDS[kind]
        K = make(size, depth)
        for weight in weights:
            problem = _problem(kind, size, depth, weight, noise, K)
            yield (
                _restoration_case(problem, starts, kind, is_large)
                if starts[kind]
                else _periodic_case(problem)
            )


# A projector beyond 512² would fill gigabytes.
LARGE = [
    ("tomography", SIZES[1]),
    *itertools.product(("deblurring", "inpainting", "MRI"), SIZES[2:]),
]
USUAL = [case for case in itertools.product(KINDS, SIZES[:2]) if case not in LARGE]
SUITES = {"denoising": denoising, "restoration": partial(restoration, cases=USUAL)}
# This takes hours, nearly all of them the peers', so it runs only when it is named.
LONG_SUITES = {"large-restoration": partial(restoration, cases=LARGE, is_large=True)}
