"""ADMM's stopping tests for regression: the duality gap at the prox's output."""

cimport cython

from vmip._admm.criterion cimport Criterion
from vmip._admm.iterate cimport Iterate
from vmip._linalg cimport blas
from vmip._regression.working_set cimport Block


@cython.final
cdef class BlockGap(Criterion):
    cdef Block block
    cdef double* pull
    cdef double unit
    cdef readonly double objective

    def __init__(self, Iterate iterate, Block block, double unit):
        """The error is the gap over `unit`. The block must stay at its starting point."""
        self.iterate = iterate
        self.scratch, self.pull = self.zeros(iterate.rows), self.zeros(iterate.rows)
        self.block, self.unit = block, unit

    cdef int measure(self, bint fresh) except -1 nogil:
        cdef Py_ssize_t n = self.block.rows
        cdef double* w = self.iterate.x.point
        cdef double* move = self.scratch
        blas.combine(n, 1, w, -1, self.block.w, move)
        self.block.apply(move, self.pull)
        blas.combine(n, 1, self.block.pull, -1, self.pull, self.pull)
        self.objective = (
            self.block.objective + self.block.penalty.value(w)
            - self.block.penalty.value(self.block.w)
            - (blas.dot(n, move, self.pull) + blas.dot(n, move, self.block.pull)) / 2
        )
        self.last.gap = self.block.gap_at(w, self.pull)
        self.last.error = self.last.gap / self.unit
        self.last.extent = self.unit ** 0.5 + blas.norm(n, self.iterate.y.image)
        return 0


@cython.final
cdef class RemoteGap(Criterion):
    """`error()` gives the relative gap at x, from the round trip that the y-step made anyway."""

    cdef object error
    cdef double unit

    def __init__(self, Iterate iterate, error, double unit):
        self.iterate, self.error, self.unit, self.free = iterate, error, unit, True

    cdef int measure(self, bint fresh) except -1 nogil:
        with gil:
            self.last.error = self.error()
        self.last.extent = self.unit ** 0.5 + blas.norm(self.iterate.rows, self.iterate.y.image)
        return 0
