class PixelGrid:
    def __init__(
        self, shape: tuple[int, ...], gains: tuple[float, ...], bundle: int, isotropic: bool
    ) -> None: ...
