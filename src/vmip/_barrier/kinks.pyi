from vmip._kernels.pieces import Pieces
from vmip._optimality.scaling import Scaling

class Kinks:
    def __init__(self, f: Pieces, scaling: Scaling) -> None: ...
