"""ADMM's stopping tests for regression: the duality gap at the prox's output."""

cimport cython

from vmip._admm.criterion cimport Criterion
from vmip._admm.iterate cimport Iterate
from vmip._linalg cimport blas
from vmip._regression.working_set cimport WorkingSet


@cython.final
cdef class WorkingSetGap(Criterion):
    cdef WorkingSet subset
    cdef double* correlation
    cdef double unit
    cdef readonly double objective

    def __init__(self, Iterate iterate, WorkingSet subset, double unit):
        """The error is the gap over `unit`. The subset must stay at its starting point."""
        self.iterate = iterate
        self.scratch, self.correlation = self.zeros(iterate.rows), self.zeros(iterate.rows)
        self.subset, self.unit = subset, unit

    cdef int measure(self, bint fresh) except -1 nogil:
        cdef Py_ssize_t n = self.subset.rows
        cdef double* w = self.iterate.x.point
        cdef double* move = self.scratch
        blas.combine(n, 1, w, -1, self.subset.w, move)
        self.subset.apply(move, self.correlation)
        blas.combine(n, 1, self.subset.correlation, -1, self.correlation, self.correlation)
        self.objective = (
            self.subset.objective + self.subset.penalty.value(w)
            - self.subset.penalty.value(self.subset.w)
            - (blas.dot(n, move, self.correlation) + blas.dot(n, move, self.subset.correlation)) / 2
        )
        self.last.gap = self.subset.gap_at(w, self.correlation)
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
