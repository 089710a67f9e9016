"""A sum of terms in one vector, as f(z) + g(x) subject to z = Kx."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from vmip._admm.stopping import Singles
from vmip._base.types import Array
from vmip._kernels.algebra import (
    as_rows,
    composed,
    is_diagonal_quadratic,
    is_entrywise,
    is_identity,
    product,
    stack,
    summed,
)
from vmip._kernels.base import Kernel
from vmip._kernels.calculus import Blocks
from vmip._kernels.plq import PLQ, is_plq
from vmip._kernels.separable import BoxSet, DiagonalQuadratic
from vmip._kernels.sets import Indicator, SimplexSet
from vmip._kernels.sums import Composite
from vmip._operators import as_operator
from vmip._operators.base import Diagonal, Operator
from vmip._operators.composite import Gram
from vmip._operators.matrices import Dense
from vmip._solver.problem import CompiledProblem
from vmip.functions._base import Function


class Term(NamedTuple):
    """h(Kx), as the user wrote it."""

    h: Kernel
    K: Operator


class Split(NamedTuple):
    """The rows of a term: h(v) is inner(own · v), and they are own · K."""

    term: int
    inner: Kernel
    own: Operator
    matrix: Operator


class Splitting:
    """Smooth terms go to g, and each other term gets rows of its own."""

    def __init__(self, functions: list[Function], size: int) -> None:
        self.terms = [_compile(index, h, size) for index, h in enumerate(functions)]
        smooth = {index: composed(h, K) for index, (h, K) in enumerate(self.terms) if h.smooth}
        smooth = _kept_smooth(smooth)
        rest = [index for index in range(len(self.terms)) if index not in smooth]
        self.splits = [self._split(index, len(rest) > 1) for index in rest]
        g = summed(list(smooth.values())) if smooth else DiagonalQuadratic(size, 0.0)
        outer = self.splits
        if _alternate(g, self.splits):
            self.splits.sort(key=lambda split: (is_entrywise(split.inner), is_plq(split.inner)))
            outer, g = self.splits[:1], Composite(g, self.splits[1].inner)
        inners = [split.inner for split in outer] or [BoxSet(1, -np.inf, np.inf)]
        matrices = [split.matrix for split in outer]
        K = stack(matrices or [as_operator(sparse.eye_array(1, size, format="csr"), "K")])
        f = Blocks(inners) if len(inners) > 1 else inners[0]
        self.problem = CompiledProblem(f, g, Diagonal(-1.0, K.rows), K)
        self._starts = np.cumsum([0, *(split.matrix.rows for split in self.splits)])

    def _split(self, index: int, has_company: bool) -> Split:
        h, K = self.terms[index]
        inner, own = as_rows(h)
        if has_company and isinstance(h, SimplexSet):  # bounds and an equation can be polished
            n = h.size
            inner = PLQ(n + 1, np.r_[np.zeros(n), h.total], np.r_[np.full(n, np.inf), h.total])
            own = stack([Diagonal(1.0, n), Dense(np.ones((1, n)))])
        return Split(index, inner, own, product(own, K))

    def singles(self) -> Singles | None:
        """Return the rows whose prox gives x itself, so that x lies in their function's domain."""
        ranks = [_rank(split) for split in self.splits]
        if not any(ranks):
            return None
        columns = np.arange(self.problem.g.size)
        return self._starts[np.argmax(ranks)] + columns, columns, np.ones(len(columns))

    def within_bounds(self, x: Array) -> Array:
        for h, K in self.terms:
            if is_identity(K) and isinstance(h, BoxSet):
                x = h.prox_at(x, np.ones(x.size))
            elif is_identity(K) and isinstance(h, SimplexSet):
                x = x.clip(0)
        return x

    def _parts(self, u: Array) -> dict[int, Array]:
        parts = zip(self.splits, np.split(u, self._starts[1:]), strict=False)
        return {split.term: split.own.rmatvec(part) for split, part in parts}

    def by_term(self, u: Array, x: Array) -> list[Array]:
        """Return each term's part of the rows' multipliers, or its gradient if it has no rows."""
        if isinstance(g := self.problem.g, Composite):  # its rows balance the rest
            u = np.concatenate([u, -u - g.smooth_part.gradient_at(x)])
        found = self._parts(u)
        return [
            found[index] if index in found else h.gradient_at(K.matvec(x))
            for index, (h, K) in enumerate(self.terms)
        ]

    def proof(self, certificate: Array | None) -> dict[int, Array]:
        """Return the terms' parts of a certificate that are not zero, the smallest first."""
        assert certificate is not None
        parts = sorted(self._parts(certificate).items(), key=lambda part: abs(part[1]).max())
        return {index: u for index, u in parts if u.any()}


def _compile(index: int, function: Function, size: int) -> Term:
    h, matrix = function._outermost()
    try:
        K = Diagonal(1.0, size) if matrix is None else as_operator(matrix, "the matrix")
        return Term(h._kernel(K.rows), K)
    except (TypeError, ValueError) as error:
        raise type(error)(f"in term {index}, {function!r}: {error}") from None


def _kept_smooth(smooth: dict[int, Kernel]) -> dict[int, Kernel]:
    """Give rows to any smooth term that would cost g its best factorization."""
    if any(h.design() is None and h.quadratic for h in smooth.values()):
        # The Hessian of a loss is factored from its rows, and ½ xᵀPx has none.
        return {k: h for k, h in smooth.items() if h.quadratic or h.design() is None}
    if any(_is_wide(h) for h in smooth.values()):
        # Wide data are factored on their short side, where a diagonal has no place.
        return {k: h for k, h in smooth.items() if not _is_ridge(h)}
    return smooth


def _alternate(g: Kernel, splits: list[Split]) -> bool:
    """Tell whether one of two terms in x itself can join g, so that each step is one prox."""
    return (
        is_diagonal_quadratic(g)
        and [is_identity(split.matrix) for split in splits] == [True, True]
        and any(is_entrywise(split.inner) for split in splits)
        and any(_rank(split) for split in splits)
    )


def _is_wide(h: Kernel) -> bool:
    Q = h.hessian
    return h.quadratic and isinstance(Q, Gram) and Q.root.rows < Q.root.columns


def _is_ridge(h: Kernel) -> bool:
    return h.has_prox and isinstance(h.hessian, Diagonal) and bool(h.hessian.entries.any())


def _rank(split: Split) -> int:
    """x is best taken from the rows of a set, or else of any curved function of x."""
    if not is_identity(split.matrix) or is_plq(split.inner):
        return 0
    return 2 if isinstance(split.inner, Indicator) else 1
