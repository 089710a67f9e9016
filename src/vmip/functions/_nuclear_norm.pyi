from vmip.functions._base import Function

class NuclearNorm(Function):
    shape: tuple[int, int]
    weight: float
    def __init__(self, shape: tuple[int, int], weight: float = 1.0) -> None: ...
