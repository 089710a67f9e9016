"""The general problem, checked."""

from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from vmip._base.types import Array, Matrix, MatrixLike
from vmip._base.validate import as_entries, as_matrix
from vmip._operators import as_operator
from vmip._operators.base import Diagonal, Operator
from vmip.functions._base import Function, as_function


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

    def operators(self) -> tuple[Operator, Operator]:
        A = Diagonal(1.0, self.rows) if self.A is None else as_operator(self.A, "A")
        return A, Diagonal(-1.0, self.rows) if self.B is None else as_operator(self.B, "B")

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
