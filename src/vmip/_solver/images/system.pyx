"""A linear system that may give way to a better one during a solve."""

cimport cython

from vmip._kkt.base cimport System


@cython.final
cdef class Replaceable(System):
    cdef System inner

    def __init__(self, System inner):
        self.size, self.factor_cost = inner.size, inner.factor_cost
        self.inner, self.solve_cost = inner, inner.solve_cost

    def replace(self, System inner, double beta):
        self.inner, self.solve_cost = inner, inner.solve_cost
        with nogil:
            self.set_penalty(beta)

    cdef int set_penalty(self, double beta) except -1 nogil:
        self.inner.set_penalty(beta)
        self.factorizations = self.inner.factorizations
        return 0

    cdef int solve(self, double* x) except -1 nogil:
        return self.inner.solve(x)
