"""Functions that are made from other functions."""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport fabs

from vmip._kernels.base cimport Kernel, PLQTable
from vmip._linalg cimport blas

import numpy as np

from vmip._operators.composite import BlockMatrix


cdef class Transformed(Kernel):
    """`inner`, after a change of each variable by itself, which couples no more of them."""

    def blocks(self):
        return self.inner.blocks()

    def ties(self):
        return self.inner.ties()

    def mixing(self):
        return self.inner.mixing()

    @property
    def products(self):
        return self.inner.products


@cython.final
cdef class Translated(Transformed):
    """inner(x − offset)."""

    cdef double* offset
    cdef double* moved

    def __init__(self, Kernel inner, offset):
        self.inner, self.size, self.hessian = inner, inner.size, inner.hessian
        self.smooth, self.quadratic = inner.smooth, inner.quadratic
        self.has_prox, self.separable = inner.has_prox, inner.separable
        self.offset, self.moved = self.filled(offset, self.size), self.zeros(self.size)

    def accepts(self, steps):
        return self.inner.accepts(steps)

    def design(self):
        return self.inner.design()

    def couplings(self):
        return self.inner.couplings()

    cdef inline double* move(self, const double* x) noexcept nogil:
        blas.combine(self.size, 1, x, -1, self.offset, self.moved)
        return self.moved

    cdef double value(self, const double* x) except? -1 nogil:
        return self.inner.value(self.move(x))

    cdef double feasible_value(self, const double* x) except? -1 nogil:
        return self.inner.feasible_value(self.move(x))

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        self.inner.prox(self.move(v), step, out)
        blas.axpy(self.size, 1, self.offset, out)
        return 0

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        return self.inner.gradient(self.move(x), out)

    cdef int gradient_terms(self, const double* x, double* out) except -1 nogil:
        """x − offset carries the rounding of x."""
        self.inner.gradient_terms(self.move(x), out)
        if self.hessian is not None:
            self.hessian.magnitudes(False, self.offset, self.moved)
            blas.axpy(self.size, 1, self.moved, out)
        return 0

    cdef int curvatures(self, const double* x, double* out) except -1 nogil:
        return self.inner.curvatures(self.move(x), out)

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        cdef bint exact = self.inner.tabulate(table)
        blas.axpy(self.size, 1, self.offset, table.lower)
        blas.axpy(self.size, 1, self.offset, table.upper)
        return exact

    cdef void prox_terms(self, double* out) noexcept nogil:
        cdef Py_ssize_t i
        self.inner.prox_terms(out)
        for i in range(self.size):
            out[i] += fabs(self.offset[i])


@cython.final
cdef class Blocks(Kernel):
    """A sum of functions of consecutive slices."""

    cdef readonly tuple parts
    cdef PyObject** pointers  # the same blocks, reachable without the GIL
    cdef Py_ssize_t count
    cdef Py_ssize_t* starts
    cdef Py_ssize_t* design_starts

    def __init__(self, blocks):
        self.parts, self.count = tuple(blocks), len(blocks)
        self.starts = self.hold_offsets(np.cumsum([0] + [block.size for block in blocks]))
        self.size = self.starts[self.count]
        heights = [getattr(block.design(), "rows", 0) for block in blocks]
        self.design_starts = self.hold_offsets(np.cumsum([0] + heights))
        self.pointers = <PyObject**>self.allocate(self.count, sizeof(PyObject*))
        for index, block in enumerate(self.parts):
            self.pointers[index] = <PyObject*><Kernel?>block
        self.smooth = all([block.smooth for block in blocks])
        self.has_prox = all([block.has_prox for block in blocks])
        self.separable = all([block.separable for block in blocks])
        self.quadratic = all([block.quadratic for block in blocks])
        if all([block.hessian is not None for block in blocks]):
            corners = [(self.starts[index],) * 2 for index in range(self.count)]
            placed = [(block.hessian, *corner) for block, corner in zip(blocks, corners)]
            self.hessian = BlockMatrix(placed, (self.size, self.size))

    def accepts(self, steps):
        return all([
            block.accepts(steps[self.starts[index]:self.starts[index + 1]])
            for index, block in enumerate(self.parts)
        ])

    def blocks(self):
        return self.labels([block.blocks() for block in self.parts])

    def ties(self):
        return self.labels([block.ties() for block in self.parts])

    def mixing(self):
        labels = None
        for index, block in enumerate(self.parts):
            own, start = block.mixing(), self.starts[index]
            if own is not None:
                labels = np.full((2, self.size), -1, np.intc) if labels is None else labels
                labels[:, start:start + block.size] = np.where(own < 0, own, start + own)
        return labels

    cdef object labels(self, list each):
        if all([own is None for own in each]):
            return None
        labels = np.arange(self.size, dtype=np.intc)
        for index, own in enumerate(each):
            if own is not None:
                labels[self.starts[index]:self.starts[index + 1]] = self.starts[index] + own
        return labels

    def design(self):
        designs, placed = [block.design() for block in self.parts], []
        if any([X is None for X in designs]):
            return None
        for index, X in enumerate(designs):
            placed.append((X, self.design_starts[index], self.starts[index]))
        return BlockMatrix(placed, (self.design_starts[self.count], self.size))

    def couplings(self):
        own = [block.couplings() for block in self.parts]
        if None in own:
            return None
        return [
            (X, self.starts[index] + first) for index, each in enumerate(own) for X, first in each
        ]

    @property
    def products(self):
        return sum([block.products for block in self.parts])

    cdef double value(self, const double* x) except? -1 nogil:
        cdef double total = 0
        cdef Py_ssize_t index
        for index in range(self.count):
            total += (<Kernel>self.pointers[index]).value(x + self.starts[index])
        return total

    cdef double feasible_value(self, const double* x) except? -1 nogil:
        cdef double total = 0
        cdef Py_ssize_t index
        for index in range(self.count):
            total += (<Kernel>self.pointers[index]).feasible_value(x + self.starts[index])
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

    cdef int gradient_terms(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t index, start
        for index in range(self.count):
            start = self.starts[index]
            (<Kernel>self.pointers[index]).gradient_terms(x + start, out + start)
        return 0

    cdef int curvatures(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t index
        for index in range(self.count):
            (<Kernel>self.pointers[index]).curvatures(
                x + self.starts[index], out + self.design_starts[index]
            )
        return 0

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        cdef Py_ssize_t index, k
        cdef bint exact = True
        for index in range(self.count):
            k = self.starts[index]
            exact &= (<Kernel>self.pointers[index]).tabulate(
                PLQTable(
                    table.lower + k, table.upper + k, table.down + k, table.up + k,
                    table.smoothing + k,
                )
            )
        return exact

    cdef void prox_terms(self, double* out) noexcept nogil:
        cdef Py_ssize_t index
        for index in range(self.count):
            (<Kernel>self.pointers[index]).prox_terms(out + self.starts[index])
