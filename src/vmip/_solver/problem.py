"""The general problem: as the user's plain data, and compiled."""

import numbers
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vmip._base.types import Array, Matrix, MatrixLike
from vmip._base.validate import as_entries, as_matrix
from vmip._kernels.base import Kernel
from vmip._operators import as_operator
from vmip._operators.base import Diagonal, Operator
from vmip.functions._base import Function, Norms, as_function

ZERO = np.zeros(())


class CompiledProblem(NamedTuple):
    """min f(x) + g(y) subject to Ax + By = b, in the parts that the loops take."""

    f: Kernel
    g: Kernel
    A: Operator
    B: Operator
    b: Array = ZERO

    @classmethod
    def checked(
        cls, f: Kernel, g: Kernel, A: Operator | None, B: Operator | None
    ) -> "CompiledProblem":
        rows = _count_rows(f, g, A, B, ZERO)
        return cls(f, g, A or Diagonal(1.0, rows), B or Diagonal(-1.0, rows))


@dataclass(frozen=True)
class Problem:
    """The same as plain data. A number for A or B is that multiple of I.

    None stands for A = I or B = −I.
    """

    f: Function
    g: Function
    A: Matrix
    B: Matrix
    b: Array

    @classmethod
    def checked(
        cls, f: Function, g: Function, A: MatrixLike, B: MatrixLike, b: ArrayLike | None
    ) -> "Problem":
        given = {"f": f, "g": g, "A": A, "B": B, "b": 0.0 if b is None else b}
        return cls(**_checked_parts(given))

    def __post_init__(self) -> None:
        _count_rows(self.f, self.g, self.A, self.B, self.b)

    def replaced(self, **parts: Any) -> "Problem":
        return replace(self, **_checked_parts(parts))

    def compile(self) -> CompiledProblem:
        A, B = (
            as_operator(K, name) if _is_sized(K) else Diagonal(sign if K is None else K, self.rows)
            for K, name, sign in ((self.A, "A", 1.0), (self.B, "B", -1.0))
        )
        return CompiledProblem(self.f._kernel(A.columns), self.g._kernel(B.columns), A, B, self.b)

    def norms(self) -> tuple[Norms, Norms]:
        return self.f._norms(self.sizes["x"]), self.g._norms(self.sizes["y"])

    @property
    def rows(self) -> int:
        return _count_rows(self.f, self.g, self.A, self.B, self.b)

    @property
    def sizes(self) -> dict[str, int]:
        rows = self.rows
        x, y = (K.shape[1] if _is_sized(K) else rows for K in (self.A, self.B))
        return {"x": x, "y": y, "multiplier": rows}


def _is_sized(K: Matrix) -> bool:
    return not (K is None or isinstance(K, float))


def _count_rows(f: Function | Kernel, g: Function | Kernel, A: Matrix, B: Matrix, b: Array) -> int:
    """Return the number of equations, on which all the parts must agree."""
    rows = {"b": b.size} if b.ndim else {}
    for h, K, h_name, K_name in (f, A, "f", "A"), (g, B, "g", "B"):
        if not _is_sized(K):
            rows |= {} if h.size is None else {f"{h_name} (with {K_name}={K})": h.size}
        elif h.size in (None, K.shape[1]) and K.shape[1]:
            rows[K_name] = K.shape[0]
        else:
            raise ValueError(
                f"{K_name} has {K.shape[1]} columns, but {h_name} takes "
                f"{h.size or 'one or more'} entries"
            )
    if not rows:
        raise ValueError("nothing gives the problem's size; pass A, B or b")
    if len(set(rows.values())) > 1 or 0 in rows.values():
        counts = ", ".join(f"{name} has {count}" for name, count in rows.items())
        raise ValueError(f"Ax + By = b needs one positive number of rows, but {counts}")
    return max(rows.values())


def _checked_parts(parts: dict[str, Any]) -> dict[str, Any]:
    def check(name: str, part: Any) -> Any:
        if name in "AB" and isinstance(part, numbers.Real):
            return float(as_entries(part, name))
        if name in "AB":
            return None if part is None else as_matrix(part, name)
        return as_entries(part, name) if name == "b" else as_function(part, name)

    return {name: check(name, part) for name, part in parts.items()}
