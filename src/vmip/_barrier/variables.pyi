from vmip._admm.stopping.scaling import Scaling
from vmip._kernels.plq import PLQ

class BarrierVariables:
    def __init__(self, f: PLQ, scaling: Scaling) -> None: ...
