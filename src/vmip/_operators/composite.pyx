"""Hessians that are built from other operators."""

cimport cython
from cpython.ref cimport PyObject

from vmip._linalg cimport blas
from vmip._operators.base cimport Operator

import numpy as np
from scipy import sparse

from vmip._linalg import structure


@cython.final
cdef class Gram(Operator):
    """scale · XᵀX."""

    cdef readonly Operator root
    cdef readonly double scale
    cdef double* image

    def __init__(self, Operator root, double scale):
        self.root, self.scale, self.image = root, scale, self.zeros(root.rows)
        self.rows = self.columns = root.columns
        self.cost = 2 * root.cost

    cdef int apply(self, const double* x, double* out) except -1 nogil:
        self.root.apply(x, self.image)
        blas.scale(self.root.rows, self.scale, self.image)
        return self.root.adjoint(self.image, out)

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

    @property
    def explicit(self):
        return self.inner.explicit

    def matrix(self):
        return self.scale * self.inner.matrix()


@cython.final
cdef class BlockDiagonal(Operator):
    """Symmetric blocks along the diagonal."""

    cdef tuple blocks
    cdef PyObject** pointers  # the same blocks, reachable without the GIL
    cdef Py_ssize_t count

    def __init__(self, blocks):
        self.blocks, self.count = tuple(blocks), len(blocks)
        self.pointers = <PyObject**>self.allocate(self.count, sizeof(PyObject*))
        for index, block in enumerate(self.blocks):
            self.pointers[index] = <PyObject*><Operator?>block
            self.rows += block.rows
            self.cost += block.cost
        self.columns = self.rows

    cdef int apply(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t index, start = 0
        for index in range(self.count):
            (<Operator>self.pointers[index]).apply(x + start, out + start)
            start += (<Operator>self.pointers[index]).rows
        return 0

    @property
    def explicit(self):
        return all([block.explicit for block in self.blocks])

    def matrix(self):
        blocks = [sparse.coo_array(block.matrix()) for block in self.blocks]
        return sparse.block_diag(blocks, format="csc")

    def diagonal(self):
        parts = [block.diagonal() for block in self.blocks]
        return None if any([part is None for part in parts]) else np.concatenate(parts)
