from vmip._loop.iterate import Iterate
from vmip._loop.scales import Scales

class Criterion:
    tolerance: float
    interval: int
    last: dict[str, float]
    def __init__(self, iterate: Iterate, scales: Scales | None) -> None: ...
