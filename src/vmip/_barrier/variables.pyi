from vmip._admm.stopping.scaling import Scaling
from vmip._kernels.plq import Pieces

class Kinks:
    def __init__(self, f: Pieces, scaling: Scaling) -> None: ...
