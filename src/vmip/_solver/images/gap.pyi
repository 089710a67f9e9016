from vmip._admm.criterion import Criterion
from vmip._admm.penalty import PenaltyRule

class ImageGap(Criterion):
    objective: float
    def tighten(self, tolerance: float) -> None: ...

class GapBalance(PenaltyRule):
    def __init__(self, criterion: ImageGap, interval: int) -> None: ...
