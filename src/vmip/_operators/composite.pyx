"""Operators that are built from others."""

cimport cython
from cpython.ref cimport PyObject

from vmip._linalg cimport blas, costs
from vmip._operators.base cimport Operator

from functools import reduce

import numpy as np

from vmip._linalg import structure
from vmip._operators.rows import Rows


@cython.final
cdef class Gram(Operator):
    """scale · XᵀX."""

    cdef readonly Operator root
    cdef readonly double scale
    cdef double* image

    def __init__(self, Operator root, double scale):
        self.root, self.scale, self.image = root, scale, self.zeros(root.rows)
        self.rows = self.columns = root.columns
        self.cost = costs.gram_product(root.cost)

    cdef int apply(self, const double* x, double* out) except -1 nogil:
        self.root.apply(x, self.image)
        blas.scale(self.root.rows, self.scale, self.image)
        return self.root.adjoint(self.image, out)

    cdef int magnitudes(self, bint transpose, const double* x, double* out) except -1 nogil:
        self.root.magnitudes(False, x, self.image)
        blas.scale(self.root.rows, self.scale, self.image)
        return self.root.magnitudes(True, self.image, out)

    def opaque_parts(self):
        return self.root.opaque_parts()

    @property
    def explicit(self):
        return self.root.explicit

    def matrix(self):
        return structure.gram(self.root.matrix(), self.scale)

    def diagonal(self):
        squares = self.root.column_squares()
        return None if squares is None else self.scale * squares


@cython.final
cdef class Multiple(Operator):
    """scale · P, for a symmetric P."""

    cdef Operator inner
    cdef double scale

    def __init__(self, Operator inner, double scale):
        self.inner, self.scale, self.cost = inner, scale, inner.cost
        self.rows = self.columns = inner.rows

    cdef int apply(self, const double* x, double* out) except -1 nogil:
        self.inner.apply(x, out)
        blas.scale(self.rows, self.scale, out)
        return 0

    cdef int magnitudes(self, bint transpose, const double* x, double* out) except -1 nogil:
        self.inner.magnitudes(transpose, x, out)
        blas.scale(self.rows, self.scale, out)
        return 0

    def opaque_parts(self):
        return self.inner.opaque_parts()

    @property
    def explicit(self):
        return self.inner.explicit

    def matrix(self):
        return self.scale * self.inner.matrix()


cdef struct Placed:
    PyObject* block  # reachable without the GIL
    Py_ssize_t row, column

cdef enum:
    APPLY, ADJOINT, MAGNITUDES, ADJOINT_MAGNITUDES, GRAM_DIAGONAL


cdef class BlockMatrix(Operator):
    """Blocks that do not overlap, each given as (operator, its first row, its first column)."""

    cdef readonly tuple blocks
    cdef Placed* placed
    cdef Py_ssize_t count
    cdef double* scratch

    def __init__(self, blocks, shape):
        self.blocks, self.count = tuple(blocks), len(blocks)
        self.rows, self.columns = shape
        self.placed = <Placed*>self.allocate(self.count, sizeof(Placed))
        for index, (block, row, column) in enumerate(self.blocks):
            self.placed[index] = Placed(<PyObject*><Operator?>block, row, column)
            self.cost += block.cost
        self.scratch = self.zeros(max(shape))

    cdef int add_up(self, int product, const double* x, double* out) except -1 nogil:
        cdef bint transpose = product != APPLY and product != MAGNITUDES
        cdef Py_ssize_t index, before
        cdef Placed* own
        cdef const double* part
        blas.fill(self.columns if transpose else self.rows, 0, out)
        for index in range(self.count):
            own = self.placed + index
            part = x + (own.row if transpose else own.column)
            before = (<Operator>own.block).products
            if product == APPLY:
                (<Operator>own.block).apply(part, self.scratch)
            elif product == ADJOINT:
                (<Operator>own.block).adjoint(part, self.scratch)
            elif product == GRAM_DIAGONAL:
                (<Operator>own.block).gram_diagonal(part, self.scratch)
            else:
                (<Operator>own.block).magnitudes(transpose, part, self.scratch)
            self.products += (<Operator>own.block).products - before
            if transpose:
                blas.axpy((<Operator>own.block).columns, 1, self.scratch, out + own.column)
            else:
                blas.axpy((<Operator>own.block).rows, 1, self.scratch, out + own.row)
        return 0

    cdef int apply(self, const double* x, double* out) except -1 nogil:
        return self.add_up(APPLY, x, out)

    cdef int adjoint(self, const double* y, double* out) except -1 nogil:
        return self.add_up(ADJOINT, y, out)

    cdef int magnitudes(self, bint transpose, const double* x, double* out) except -1 nogil:
        return self.add_up(ADJOINT_MAGNITUDES if transpose else MAGNITUDES, x, out)

    cdef int gram_diagonal(self, const double* weights, double* out) except -1 nogil:
        return self.add_up(GRAM_DIAGONAL, weights, out)

    @property
    def explicit(self):
        return all([block.explicit for block, _, _ in self.blocks])

    def opaque_parts(self):
        return [part for block, _, _ in self.blocks for part in block.opaque_parts()]

    def parts(self):
        return [
            (part, row + top, column + left)
            for block, row, column in self.blocks for part, top, left in block.parts()
        ]

    def matrix(self):
        return Rows(self).matrix()

    def diagonal(self):
        """The blocks must lie along it."""
        parts = [block.diagonal() for block, _, _ in self.blocks]
        return None if any([part is None for part in parts]) else np.concatenate(parts)


@cython.final
cdef class OperatorSum(BlockMatrix):
    """A sum of symmetric operators, as blocks that all lie in one place."""

    def __init__(self, terms):
        super().__init__([(term, 0, 0) for term in terms], terms[0].shape)

    def parts(self):
        return Operator.parts(self)

    def matrix(self):
        return reduce(structure.add, [term.matrix() for term, _, _ in self.blocks])

    def diagonal(self):
        parts = [term.diagonal() for term, _, _ in self.blocks]
        return None if any([part is None for part in parts]) else sum(parts)
