"""A problem with its engine, kept in step as the data change."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vmip._assembly import Assembly, Method
from vmip._kernels.base import Kernel
from vmip._operators.spectrum import probe
from vmip._problem import Problem
from vmip._steps.prox import ProxStep
from vmip._types import Array
from vmip._window import Slide, Window, has_rows

NAMES = ("f", "g")


class Change(NamedTuple):
    """How a new function differs from the old: by one of its vectors, by rows, or in any way."""

    vector: str | None = None
    slide: Slide | None = None


class LiveProblem:
    """An update takes the cheapest of three ways, and changes nothing until it cannot fail.

    A vector is overwritten inside its kernel. Otherwise a new kernel takes the old one's place, if
    the step's factorization still holds for it. Failing that, all is set up again.
    """

    def __init__(self, problem: Problem, method: Method, beta: float | None = None) -> None:
        self.method, self.window = method, Window()
        self.set_up(problem, beta)

    def set_up(self, problem: Problem, beta: float | None = None) -> None:
        assembly = Assembly(problem, self.method, beta)
        marks = [
            None if isinstance(step, ProxStep) else _mark(step.function) for step in assembly.steps
        ]
        self.problem, self.assembly, self._marks = problem, assembly, marks

    def with_vector(
        self, problem: Problem, changes: dict[int, Change], name: str, value: ArrayLike
    ) -> Problem:
        """Return the problem with one function's d, q or weight replaced, and note the change."""
        index = _owner(problem.f._vector == name, problem.g._vector == name, name)
        function = (problem.g if index else problem.f)._with_vector(
            value, self.assembly.steps[index].size
        )
        changes[index] = Change(None if index in changes else name)
        return problem.with_checked(NAMES[index], function)

    def with_rows(
        self, problem: Problem, changes: dict[int, Change], add_rows: Any, remove_rows: Any
    ) -> Problem:
        term = "rows, as a LeastSquares of an array or a sparse matrix has"
        index = _owner(has_rows(problem.f), has_rows(problem.g), term)
        slide = self.window.slide(getattr(problem, NAMES[index]), add_rows, remove_rows)
        changes[index] = Change(None, None if index in changes else slide)
        return problem.with_checked(NAMES[index], slide.function())

    def update(self, problem: Problem, changes: dict[int, Change], beta: float | None) -> bool:
        """Move to a problem with the same A and B, and tell whether β still suits it.

        `changes` has the key 0 for f, and 1 for g.
        """
        kernels = {
            index: self._successor(problem, index, change)
            for index, change in changes.items()
            if not self._overwrites(problem, index, change)
        }
        if None in kernels.values():
            alike = all(change.slide or change.vector for change in changes.values())
            self.set_up(problem, beta if alike else None)
            return alike
        for index, change in changes.items():
            function = getattr(problem, NAMES[index])
            if index not in kernels:
                self.assembly.side(index).set_vector(getattr(function, function._vector))
                continue
            kernel = kernels[index]
            if change.slide is not None:
                self._marks[index] = None
                kernel = self.window.follow(change.slide, self.assembly, index)
            self.assembly.exchange(index, function, kernel)
        if problem.b is not self.problem.b:
            self.assembly.iterate.set_offset(problem.b)
        self.problem = problem
        return True

    def _overwrites(self, problem: Problem, index: int, change: Change) -> bool:
        if change.vector is None or change.slide is not None:
            return False
        holder = getattr(problem, NAMES[index])._vector_holder
        return type(self.assembly.side(index).kernel) is holder

    def _successor(self, problem: Problem, index: int, change: Change) -> Any:
        """Return the new function's kernel, or None if the step cannot take it."""
        step, old = self.assembly.steps[index], self.assembly.side(index).kernel
        if change.slide is not None:
            return old if self.window.can_follow(change.slide, step) else None
        kernel = getattr(problem, NAMES[index])._kernel(step.size)
        if change.vector in ("d", "q"):
            return kernel
        if isinstance(step, ProxStep):
            return kernel if kernel.has_prox and step.suits(kernel) else None
        if kernel.quadratic != old.quadratic or not kernel.smooth:
            return None
        mark, before = _mark(kernel), self._marks[index]
        same = mark is not None and before is not None and np.array_equal(mark, before)
        return kernel if same else None


def _owner(in_f: bool, in_g: bool, what: str) -> int:
    if in_f == in_g:
        raise TypeError(
            f"{'both f and g have' if in_f else 'neither f nor g has'} {what}; "
            "pass a whole new function as f or g"
        )
    return int(in_g)


def _mark(kernel: Kernel) -> Array | None:
    """Return a product that tells one Hessian from another, even in an array that was reused."""
    return None if kernel.hessian is None else kernel.hessian.matvec(probe(kernel.size))
