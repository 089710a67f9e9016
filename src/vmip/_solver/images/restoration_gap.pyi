from vmip._admm.iterate import Iterate
from vmip._base.types import Array
from vmip._solver.images.dual import DualPoint
from vmip._solver.images.gap import ImageGap

class RestorationGap(ImageGap):
    best_objective: float
    def __init__(self, iterate: Iterate, dual: DualPoint, floor: float) -> None: ...
    def gap(self, objective: float) -> float: ...
    def best_point(self) -> Array: ...
