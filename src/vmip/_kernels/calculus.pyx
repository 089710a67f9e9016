"""Functions that are made from other functions."""

cimport cython
from cpython.ref cimport PyObject

from vmip._kernels.base cimport Kernel
from vmip._linalg cimport blas
from vmip._linalg.workspace cimport to_array

import numpy as np
from scipy import sparse

from vmip._operators.composite import BlockDiagonal


@cython.final
cdef class Translated(Kernel):
    """inner(x − offset)."""

    cdef Kernel inner
    cdef double* offset
    cdef double* moved

    def __init__(self, Kernel inner, offset):
        self.inner, self.size, self.hessian = inner, inner.size, inner.hessian
        self.smooth, self.quadratic = inner.smooth, inner.quadratic
        self.has_prox, self.separable = inner.has_prox, inner.separable
        self.offset, self.moved = self.filled(offset, self.size), self.zeros(self.size)

    def accepts(self, steps):
        return self.inner.accepts(steps)

    def polyhedral(self):
        parts, offset = self.inner.polyhedral(), to_array(self.offset, self.size)
        if parts is None:
            return None
        P, q, rows = parts
        return P, q - P @ offset, rows + np.outer([1, 1, 0, 0], offset)

    @property
    def products(self):
        return self.inner.products

    cdef inline double* move(self, const double* x) noexcept nogil:
        blas.combine(self.size, 1, x, -1, self.offset, self.moved)
        return self.moved

    cdef double value(self, const double* x) except? -1 nogil:
        return self.inner.value(self.move(x))

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        self.inner.prox(self.move(v), step, out)
        blas.axpy(self.size, 1, self.offset, out)
        return 0

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        return self.inner.gradient(self.move(x), out)


@cython.final
cdef class Blocks(Kernel):
    """A sum of functions of consecutive slices."""

    cdef tuple blocks
    cdef PyObject** pointers  # the same blocks, reachable without the GIL
    cdef Py_ssize_t count
    cdef Py_ssize_t* starts

    def __init__(self, blocks):
        self.blocks, self.count = tuple(blocks), len(blocks)
        self.starts = self.hold_offsets(np.cumsum([0] + [block.size for block in blocks]))
        self.size = self.starts[self.count]
        self.pointers = <PyObject**>self.allocate(self.count, sizeof(PyObject*))
        for index, block in enumerate(self.blocks):
            self.pointers[index] = <PyObject*><Kernel?>block
        self.smooth = all([block.smooth for block in blocks])
        self.has_prox = all([block.has_prox for block in blocks])
        self.separable = all([block.separable for block in blocks])
        self.quadratic = all([block.quadratic for block in blocks])
        if all([block.hessian is not None for block in blocks]):
            self.hessian = BlockDiagonal([block.hessian for block in blocks])

    def accepts(self, steps):
        return all([
            block.accepts(steps[self.starts[index]:self.starts[index + 1]])
            for index, block in enumerate(self.blocks)
        ])

    def polyhedral(self):
        parts = [block.polyhedral() for block in self.blocks]
        if any([part is None for part in parts]):
            return None
        Ps, qs, rows = zip(*parts)
        P = sparse.block_diag([sparse.coo_array(P) for P in Ps], format="csc")
        return P, np.concatenate(qs), np.hstack(rows)

    @property
    def products(self):
        return sum([block.products for block in self.blocks])

    cdef double value(self, const double* x) except? -1 nogil:
        cdef double total = 0
        cdef Py_ssize_t index
        for index in range(self.count):
            total += (<Kernel>self.pointers[index]).value(x + self.starts[index])
        return total

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        cdef Py_ssize_t index, start
        for index in range(self.count):
            start = self.starts[index]
            (<Kernel>self.pointers[index]).prox(v + start, step + start, out + start)
        return 0

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t index, start
        for index in range(self.count):
            start = self.starts[index]
            (<Kernel>self.pointers[index]).gradient(x + start, out + start)
        return 0
