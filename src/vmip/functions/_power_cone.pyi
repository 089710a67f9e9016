from numpy.typing import ArrayLike

from vmip._kernels.sets import Cones

class PowerCones(Cones):
    def __init__(self, exponents: ArrayLike, sizes: ArrayLike) -> None: ...
