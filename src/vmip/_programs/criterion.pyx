"""ADMM's stopping test for a program: its judge's."""

cimport cython

from vmip._linalg cimport blas
from vmip._loop.criterion cimport Criterion
from vmip._loop.iterate cimport Iterate
from vmip._loop.status cimport RUNNING
from vmip._optimality.certificates cimport Certificates
from vmip._optimality.residuals cimport Judge


@cython.final
cdef class Judged(Criterion):
    """The x-step's subgradient serves as u, since it is always feasible for the dual."""

    cdef Judge judge
    cdef Certificates certificates
    cdef double* y_move
    cdef double* u_move

    def __init__(self, Iterate iterate, Judge judge, Certificates certificates):
        self.iterate, self.judge, self.certificates = iterate, judge, certificates
        self.scratch, self.interval = self.zeros(judge.rows), 5
        if certificates is not None:
            self.y_move, self.u_move = self.zeros(judge.size), self.zeros(judge.rows)

    cdef int measure(self, bint fresh) except -1 nogil:
        self.iterate.x.subgradient(self.scratch, False)
        self.judge.measure(self.iterate.y.point, self.scratch, NULL)
        self.last = self.judge.last
        return 0

    cdef int verdict(self) except -1 nogil:
        cdef Py_ssize_t n = self.judge.size, m = self.judge.rows
        cdef double* y = self.iterate.y.point
        cdef double* u = self.scratch
        cdef int status
        self.iterate.x.subgradient(u, False)
        status = self.judge.verdict(y, u, self.iterate.x.point)
        self.last = self.judge.last
        if status == RUNNING and self.certificates is not None:
            blas.combine(n, 1, y, -1, self.y_move, self.y_move)
            blas.combine(m, 1, u, -1, self.u_move, self.u_move)
            status = self.certificates.verdict(self.y_move, self.u_move)
            blas.copy(n, y, self.y_move)
            blas.copy(m, u, self.u_move)
        return status
