"""The general problem, min f(x) + g(y) subject to Ax + By = b, as min G(v) + F(Kv) with G smooth.

A block with a prox and a diagonal matrix can be eliminated: with A = diag(a), F(z) = f((b − z) / a)
at z = By. If neither is, v = (x, y) and the first rows of K are the equations. Each block in v that
is not smooth is stacked: it gets rows of the identity, or those of its own matrix, and its function
moves into F. The y-step is then a linear system, or near one, whatever the functions.

An eliminated simplex is written as x ≥ 0 and one more row, for the sum. It is then polyhedral.
"""

cimport cython

from vmip._admm.iterate cimport Iterate
from vmip._admm.steps.base cimport Step
from vmip._linalg cimport blas
from vmip._linalg.workspace cimport address, load, to_array
from vmip._solver.criterion cimport ResidualTest

import numpy as np

from vmip._kernels.algebra import as_rows, is_entrywise
from vmip._kernels.calculus import Blocks
from vmip._kernels.lifted import Lifted
from vmip._kernels.separable import BoxSet, DiagonalQuadratic
from vmip._kernels.sets import SimplexSet
from vmip._kernels.sums import Composite
from vmip._operators.base import Diagonal
from vmip._operators.composite import BlockMatrix
from vmip._operators.matrices import Dense


def block_to_eliminate(problem):
    """Return 0 for x, 1 for y, or None. It is best if what remains is smooth, or else entrywise."""
    kernels, operators = problem[:2], problem[2:4]
    able = [
        block for block in (0, 1)
        if kernels[block].has_prox and isinstance(operators[block], Diagonal)
        and operators[block].entries.all() and not isinstance(kernels[block], (Lifted, Composite))
    ]
    rest = {block: kernels[1 - block] for block in able}
    return min(able, key=lambda k: (not rest[k].smooth, not is_entrywise(rest[k])), default=None)


def _alternating_sign(h, K):
    """Return ±1 if the block that remains has K = ±I and takes one exact prox, or else 0."""
    is_number = isinstance(K, Diagonal) and K.entries.ndim == 0 and abs(K.entries) == 1
    return float(K.entries) if is_number and is_entrywise(h) and not h.smooth else 0.0


@cython.final
cdef class StandardForm(Workspace):
    def __init__(self, problem, eliminated, bint whole=False):
        """If `whole`, each function stays in one piece, as the paper's steps take it."""
        kernels, operators, b = problem[:2], problem[2:4], problem.b
        cdef Py_ssize_t columns = 0, rows = operators[0].rows
        self.rows, self.b, self.whole = rows, self.filled(b, rows), whole
        self.factors = np.ones(()) if eliminated is None else operators[eliminated].entries
        coupling, stacked = [], []
        if eliminated is not None and isinstance(kernels[eliminated], SimplexSet):
            sums = operators[1 - eliminated].rmatvec(np.full(rows, 1 / self.factors))
            stacked.append((Dense(sums[None]), rows, 0))
            self.total, rows = PLQ(1, 0.0, 0.0), rows + 1
        for block in (0, 1):
            size = operators[block].columns
            self.places[block] = Place(size, -1, -1, False)
            if block == eliminated:
                continue
            self.places[block].column = columns
            coupling.append((operators[block], 0, columns))
            if not kernels[block].smooth:
                rest = self._parts_of(kernels[block])[1]
                own = as_rows(rest)[1]
                stacked.append((own, rows, columns))
                self.places[block].copied = rest is kernels[block] and not isinstance(rest, Lifted)
                self.places[block].row, rows = rows, rows + own.rows
            columns += size
        blocks = coupling + stacked
        self.K = BlockMatrix(blocks, (rows, columns)) if len(blocks) > 1 else blocks[0][0]
        self.compose(kernels)
        if eliminated is not None and self.total is None:
            self.sign = _alternating_sign(kernels[1 - eliminated], operators[1 - eliminated])

    def compose(self, kernels):
        """Make G and F from the kernels of f and g."""
        inner, smooth, stacked = None, [], []
        for block, kernel in enumerate(kernels):
            if self.places[block].column < 0:
                inner = kernel
            elif self.places[block].row < 0:
                smooth.append(kernel)
            else:
                smooth_part, rest = self._parts_of(kernel)
                smooth.append(smooth_part)
                stacked.append(as_rows(rest)[0])
        if self.total is not None:
            self.simplex_total, inner = inner.total, BoxSet(self.rows, 0.0, np.inf)
            stacked.insert(0, self.total)
        inner = inner or BoxSet(self.rows, 0.0, 0.0)
        self.substituted = Substituted(inner, self.factors, to_array(self.b, self.rows))
        self.kernels, self.g = tuple(kernels), Blocks(smooth) if len(smooth) > 1 else smooth[0]
        self.f = Blocks([self.substituted, *stacked]) if stacked else self.substituted
        self.assign_offset(self.b)

    def _parts_of(self, h):
        """Return what a stacked function leaves in G, and what it moves into F."""
        if isinstance(h, Composite) and not self.whole:
            return h.smooth_part, h.inner
        return DiagonalQuadratic(h.size, 0.0), h

    def is_smooth_part(self, block):
        return self.places[block].column >= 0 and self.places[block].row < 0

    def shape(self):
        """Return the units of z in which the steps of a prox agree as they do in x."""
        if self.factors.ndim == 0:
            return None
        return np.concatenate([abs(self.factors), np.ones(self.K.rows - self.rows)])

    def stacked(self):
        """Return the rows of the identity, their columns and their entries; or None."""
        cdef Place place
        rows = columns = np.arange(0)
        for place in self.places:
            if place.copied:
                rows = np.append(rows, place.row + np.arange(place.size))
                columns = np.append(columns, place.column + np.arange(place.size))
        return (rows, columns, np.ones(len(columns))) if len(columns) else None

    cdef void assign_offset(self, const double* b) noexcept nogil:
        cdef double total = -self.simplex_total
        cdef Py_ssize_t i
        blas.copy(self.rows, b, self.b)
        blas.copy(self.rows, b, self.substituted.b)
        if self.total is not None:  # Σ (b − z) / a is the simplex's total
            for i in range(self.rows):
                total += b[i] / self.substituted.a[i]
            self.total.lower[0] = self.total.upper[0] = total

    def set_offset(self, b):
        load(b, self.rows, self.b)
        self.assign_offset(self.b)

    cdef void recover(self, Residuals residuals, bint best, int block, double* out) noexcept nogil:
        """Write x (0), y (1) or λ (2) of the best point, or of the last."""
        cdef const double* v = residuals.best_y if best else residuals.y
        cdef const double* z = v + residuals.size
        cdef double error = residuals.best.error if best else residuals.last.error
        cdef Place place = self.places[block % 2]
        if block == 2:
            blas.scaled(self.rows, -1, z + residuals.rows, out)
        elif place.column < 0:
            self.substituted.recover(z, out)
        elif not place.copied or residuals.exact and error <= residuals.tolerance:
            blas.copy(place.size, v + place.column, out)
        else:  # the prox's own point lies in the function's domain
            blas.copy(place.size, z + place.row, out)
        if self.total is not None and (block == 2 or place.column < 0):
            self.recover_simplex(z + residuals.rows, block, out)

    cdef void recover_simplex(self, const double* u, int block, double* out) noexcept nogil:
        """Add the sum's multiplier to λ, or make the sum of the simplex's point exact."""
        cdef double total = blas.total(self.rows, out)
        cdef Py_ssize_t i
        for i in range(self.rows):
            if block == 2:
                out[i] -= u[self.rows] / self.substituted.a[i]
            else:
                out[i] = self.simplex_total * (out[i] / total if total > 0 else 1.0 / self.rows)

    def point(self, Residuals residuals, bint best):
        """Return x, y and λ."""
        parts = np.empty(self.places[0].size), np.empty(self.places[1].size), np.empty(self.rows)
        for block, part in enumerate(parts):
            self.recover(residuals, best, block, address(part, len(part)))
        return parts

    def lifted(self, x, y, multiplier):
        """Return v and u. A stacked row's multiplier is the one that makes v stationary."""
        cdef Place place
        v, u = np.zeros(self.K.columns), np.zeros(self.K.rows)
        cdef double* point = address(v, self.K.columns)
        cdef double* forces = address(u, self.K.rows)
        load(multiplier, self.rows, forces)
        blas.scale(self.rows, -1, forces)
        for block, part in enumerate((x, y)):
            place = self.places[block]
            if place.column >= 0:
                load(part, place.size, point + place.column)
        stacked = None if self.K.rows == self.rows else self.stacked()
        if stacked is not None:
            u[stacked[0]] = -self.K.rmatvec(u)[stacked[1]]
        if self.total is not None:  # on the simplex's support, the sum's multiplier is all of u
            u[self.rows] = np.min(u[:self.rows] * self.factors)
            u[:self.rows] -= u[self.rows] / self.factors
        return v, u


@cython.final
cdef class TwoBlockTest(ResidualTest):
    """The same test for ADMM on the problem as it was given, through a form with v = (x, y)."""

    cdef StandardForm form

    def __init__(self, Iterate iterate, Residuals residuals, StandardForm form):
        super().__init__(iterate, residuals)
        self.form, self.scratch = form, self.zeros(residuals.rows)
        self.image = self.scratch

    cdef int begin(self) except -1 nogil:
        self.residuals.begin(True)
        return ResidualTest.begin(self)

    cdef int gather(self) except -1 nogil:
        cdef Py_ssize_t m = self.form.rows
        blas.combine(m, 1, self.iterate.x.image, 1, self.iterate.y.image, self.scratch)
        blas.copy(m, self.iterate.b, self.residuals.z)
        blas.scaled(m, -1, self.iterate.multiplier, self.residuals.u)
        self.gather_block(self.iterate.x, self.form.places[0])
        return self.gather_block(self.iterate.y, self.form.places[1])

    cdef int gather_block(self, Step step, Place place) except -1 nogil:
        blas.copy(place.size, step.point, self.residuals.y + place.column)
        if place.row < 0:
            return step.subgradient(self.gradient + place.column, False)
        blas.copy(place.size, step.point, self.scratch + place.row)
        blas.copy(place.size, step.point, self.residuals.z + place.row)
        return step.subgradient(self.residuals.u + place.row, False)
