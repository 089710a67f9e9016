"""min ½ ‖x − image‖² + weight · TV(x), with exact steps by the cosine transform."""

from functools import partial

from vmip._base.result import Progress, Status
from vmip._base.types import Array
from vmip._kernels.separable import DiagonalQuadratic
from vmip._operators.spectrum import norm
from vmip._solver.images.admm import HALF_STEP, ImageFit, assemble, first_beta
from vmip._solver.images.criterion import DenoisingGap
from vmip._solver.images.variation import Variation
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip.metrics import Exact


def denoise(variation: Variation, image: Array, monitor: Monitor) -> ImageFit:
    if image.min() == image.max():  # it has no spread to set β, and its mean may round
        return ImageFit(Status.SOLVED, image.copy(), 0.0, 0.0, 0.0, 0, {})
    base = image.mean(axis=variation.axes, keepdims=True)
    rest, n = (image - base).ravel(), variation.size
    g, options = DiagonalQuadratic(n, 1.0, rest), Options(metric=Exact(), half_step=HALF_STEP)
    beta = first_beta(variation.weight, norm(rest) / n**0.5, 1.0)
    gap = partial(DenoisingGap, penalty=variation.kernel(), data=rest)
    assembly = assemble(variation, g, None, options, beta, gap)
    iterate, criterion = assembly.iterate, assembly.criterion

    def describe() -> Progress:
        now, x = criterion.last, iterate.point()[1].reshape(image.shape) + base
        numbers = now["error"], now["primal"], now["dual"], now["gap"], iterate.beta
        return Progress(iterate.count, criterion.objective, *numbers, x)

    status = assembly.run(monitor, describe)
    (_, y, _), measures = assembly.outcome(status)
    objective = assembly.objective(assembly.y_block.operator.matvec(y), y)
    numbers = objective, measures["gap"], measures["error"], iterate.count
    return ImageFit(status, y.reshape(image.shape) + base, *numbers, assembly.work())
