"""A problem with its engine, kept in step as the data change."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vmip._base.types import Array
from vmip._base.validate import as_entries
from vmip._solver.general import fingerprint, set_up
from vmip._solver.options import Options
from vmip._solver.problem import Problem
from vmip._solver.window import Slide, Window, has_rows

NAMES = ("f", "g")


class Change(NamedTuple):
    """How a new function differs from the old: by one of its vectors, by rows, or in any way."""

    vector: str | None = None
    slide: Slide | None = None


class LiveProblem:
    """An update takes the cheapest of three ways, and changes nothing until it cannot fail.

    Vectors are overwritten inside their kernels. Otherwise a new kernel takes the old one's place,
    if the step's factorization still holds for it. Failing that, all is set up again.
    """

    def __init__(self, problem: Problem, options: Options, beta: float | None = None) -> None:
        self.options, self.window = options, Window()
        self._set_up(replace(problem, b=_as_offset(problem.b, problem.rows)), beta)

    def _set_up(self, problem: Problem, beta: float | None = None) -> None:
        self.general = set_up(problem.compile(), self.options, beta, problem.norms)
        self._fingerprints = [fingerprint(kernel) for kernel in self.general.form.kernels]
        self._adopt(problem)

    def _adopt(self, problem: Problem) -> None:
        """Find the vectors that can be overwritten: how to check each, its size, and its setter."""
        form = self.general.form
        self._problem, self._overwritten = problem, dict[str, Array]()
        self._slots: dict[str, Any] = {"b": (_as_offset, form.rows, self.general.set_offset)}
        for function, kernel in zip((problem.f, problem.g), form.kernels, strict=True):
            if type(kernel) is function._vector_holder and problem.f._vector != problem.g._vector:
                slot = function._as_vector, kernel.size, kernel.set_vector
                self._slots[function._vector] = slot

    def overwrite(self, vectors: dict[str, Any]) -> bool:
        """Replace these vectors where they lie, if every one of them can be."""
        checked = {}
        for name, value in vectors.items():
            if name not in self._slots:
                return False
            check, size, _ = self._slots[name]
            checked[name] = check(value, size)
        for name, vector in checked.items():
            self._slots[name][2](vector)
            self._overwritten[name] = vector
        return True

    def problem(self) -> Problem:
        """Return the problem as it now stands."""
        problem = self._problem
        parts: dict[str, Any] = {"b": self._overwritten.get("b", problem.b)}
        for name, h in zip(NAMES, (problem.f, problem.g), strict=True):
            if h._vector in self._overwritten:
                parts[name] = h._with(**{h._vector: self._overwritten[h._vector]})
        return replace(problem, **parts)

    def update(self, parts: dict[str, Any], vectors: dict[str, Any], rows: Any, beta: Any) -> bool:
        """Replace functions and matrices, then rows, then vectors. Tell whether β still suits."""
        old = self.problem()
        problem = old.replaced(**parts)
        if problem.sizes != old.sizes:
            raise ValueError(f"an update must keep the sizes {old.sizes}; make a new Solver")
        changes = {index: Change() for index, name in enumerate(NAMES) if name in parts}
        if rows is not None:
            problem = self._with_rows(problem, changes, *rows)
        for name, value in vectors.items():
            problem = self._with_vector(problem, changes, name, value)
        if "A" in parts or "B" in parts:
            self._set_up(problem)
            return False
        if self._exchange(problem, changes):
            return True
        learned = None if parts else self.general.learned()
        self._set_up(problem, None if parts else beta)
        self.general.recall(learned and learned | {"units": None})
        return not parts

    def _with_rows(
        self, problem: Problem, changes: dict[int, Change], add_rows: Any, remove_rows: Any
    ) -> Problem:
        term = "rows, as a LeastSquares of an array or a sparse matrix has"
        index = _owner(has_rows(problem.f), has_rows(problem.g), term)
        slide = self.window.slide(getattr(problem, NAMES[index]), add_rows, remove_rows)
        changes[index] = Change(None, None if index in changes else slide)
        return problem.replaced(**{NAMES[index]: slide.function()})

    def _with_vector(
        self, problem: Problem, changes: dict[int, Change], name: str, value: ArrayLike
    ) -> Problem:
        if name == "b":
            return replace(problem, b=_as_offset(value, problem.rows))
        index = _owner(problem.f._vector == name, problem.g._vector == name, name)
        function, size = getattr(problem, NAMES[index]), self.general.form.kernels[index].size
        changes[index] = Change(None if index in changes else name)
        return problem.replaced(**{NAMES[index]: function._with_vector(value, size)})

    def _exchange(self, problem: Problem, changes: dict[int, Change]) -> bool:
        """Put in new kernels for f (0) and g (1), if the steps can take them."""
        functions, kernels, general = (problem.f, problem.g), {}, self.general
        prints = list(self._fingerprints)
        for index, change in changes.items():
            if change.slide is not None:
                if not self.window.can_follow(change.slide, general, index):
                    return False
                continue
            size = general.form.kernels[index].size
            kernel = kernels[index] = general.admit(functions[index]._kernel(size))
            same = change.vector in ("d", "q")
            if not same:
                old, prints[index] = prints[index], fingerprint(kernel)
                same = old is not None and np.array_equal(old, prints[index])  # type: ignore[arg-type]
            if not general.can_take(index, kernel, same):
                return False
        for index, change in changes.items():
            if change.slide is not None:
                prints[index], kernels[index] = None, self.window.follow(change.slide, general)
        self._fingerprints = prints
        general.exchange(kernels)
        general.set_offset(problem.b)
        self._adopt(problem)
        return True


def _as_offset(b: ArrayLike, rows: int) -> Array:
    """b is kept as a vector: it tells the size, whatever becomes of the functions' own vectors."""
    b = as_entries(b, "b", rows)
    return b if b.ndim else np.full(rows, b)


def _owner(in_f: bool, in_g: bool, what: str) -> int:
    if in_f == in_g:
        raise TypeError(
            f"{'both f and g have' if in_f else 'neither f nor g has'} {what}; "
            "pass a whole new function as f or g"
        )
    return int(in_g)
