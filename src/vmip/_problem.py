"""The general problem, checked and compiled."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vmip._kernels.base import Kernel
from vmip._operators import as_operator
from vmip._operators.base import Diagonal, Operator
from vmip._operators.spectrum import inner, mean_eigenvalue, mean_gain, norm
from vmip._types import Array, Matrix, MatrixLike
from vmip._validate import as_entries, as_matrix
from vmip.functions._base import Function, Units, as_function, spread

FLOOR_SHARE = 1e-3  # of the sizes that the data suggest; below it, a norm counts as zero


@dataclass(frozen=True)
class Problem:
    """min f(x) + g(y) subject to Ax + By = b, as plain data. None stands for A = I or B = −I."""

    f: Function
    g: Function
    A: Matrix | None
    B: Matrix | None
    b: Array

    @classmethod
    def checked(
        cls, f: Function, g: Function, A: MatrixLike, B: MatrixLike, b: ArrayLike | None
    ) -> "Problem":
        given = {"f": f, "g": g, "A": A, "B": B, "b": 0.0 if b is None else b}
        return cls(**_checked_parts(given))

    def replaced(self, **parts: Any) -> "Problem":
        return replace(self, **_checked_parts(parts))

    def __post_init__(self) -> None:
        for h, K, h_name, K_name in self._pairs():
            if K is not None and (h.size not in (None, K.shape[1]) or K.shape[1] == 0):
                raise ValueError(
                    f"{K_name} has {K.shape[1]} columns, but {h_name} takes "
                    f"{h.size or 'one or more'} entries"
                )
        rows = self._row_counts()
        if not rows:
            raise ValueError("nothing gives the problem's size; pass A, B or b")
        if len(set(rows.values())) > 1 or 0 in rows.values():
            counts = ", ".join(f"{name} has {count}" for name, count in rows.items())
            raise ValueError(f"Ax + By = b needs one positive number of rows, but {counts}")

    def _pairs(self) -> list[tuple[Function, Matrix, str, str]]:
        return [(self.f, self.A, "f", "A"), (self.g, self.B, "g", "B")]

    def _row_counts(self) -> dict[str, int]:
        rows = {"b": self.b.size} if self.b.ndim else {}
        for h, K, h_name, K_name in self._pairs():
            if K is not None:
                rows[K_name] = K.shape[0]
            elif h.size is not None:
                rows[f"{h_name} (with {K_name}=None)"] = h.size
        return rows

    @property
    def rows(self) -> int:
        return max(self._row_counts().values())

    @property
    def sizes(self) -> dict[str, int]:
        rows = self.rows
        x, y = (rows if K is None else K.shape[1] for K in (self.A, self.B))
        return {"x": x, "y": y, "multiplier": rows}


def _checked_parts(parts: dict[str, Any]) -> dict[str, Any]:
    def check(name: str, part: Any) -> Any:
        if name in "AB":
            return None if part is None else as_matrix(part, name)
        return as_entries(part, name) if name == "b" else as_function(part, name)

    return {name: check(name, part) for name, part in parts.items()}


class Side:
    """One function with its matrix, compiled, and the sizes that they suggest."""

    def __init__(self, function: Function, operator: Operator) -> None:
        self.kernel, self.operator = function._kernel(operator.columns), operator
        self.gain = mean_gain(operator)
        own = function._units(operator.columns)
        extent, slope = _smooth_units(self.kernel) if self.kernel.smooth else own
        hessian = self.kernel.hessian
        curvature = mean_eigenvalue(hessian) if hessian else slope / (extent or np.inf)
        #: As seen from the constraint: a norm of Kv, a norm of λ, and a β.
        self.extent, self.slope = (extent or own.extent) * self.gain, slope / self.gain
        self.curvature = curvature / self.gain**2 if self.kernel.smooth else 0.0


def compile_sides(problem: Problem) -> tuple[Side, Side]:
    A = Diagonal(1.0, problem.rows) if problem.A is None else as_operator(problem.A, "A")
    B = Diagonal(-1.0, problem.rows) if problem.B is None else as_operator(problem.B, "B")
    return Side(problem.f, A), Side(problem.g, B)


def _smooth_units(kernel: Kernel) -> Units:
    """Return the length of a Newton step along the gradient at zero, and that gradient's norm."""
    gradient = kernel.gradient_at(np.zeros(kernel.size))
    slope = norm(gradient)
    if not 0 < slope < np.inf:
        return Units()
    direction = gradient / slope
    if kernel.hessian:
        curvature = inner(direction, kernel.hessian.matvec(direction))
    else:
        curvature = inner(direction, kernel.gradient_at(1e-6 * direction) - gradient) / 1e-6
    return Units(slope / curvature if 0 < curvature < np.inf else 0.0, slope)


def _least(*sizes: float) -> float:
    return min((size for size in sizes if size > 0), default=0.0)


@dataclass(frozen=True)
class Scales:
    """Norms of Ax and λ, and a β, that move with the data's units. Zero is for unknown."""

    extent: float
    slope: float
    beta: float

    @classmethod
    def of(cls, x: Side, y: Side, b: Array) -> "Scales":
        extent = _least(x.extent, y.extent, spread(b, x.operator.rows))
        slope = _least(x.slope, y.slope)
        curvatures = [side.curvature for side in (x, y) if side.curvature > 0]
        if curvatures:
            beta = float(np.exp(np.mean(np.log(curvatures))))
        else:
            beta = slope / extent if slope and extent else 1.0
        return cls(extent or slope / beta, slope or extent * beta, beta)

    def floors(self) -> tuple[float, float]:
        return FLOOR_SHARE * self.extent, FLOOR_SHARE * self.slope
