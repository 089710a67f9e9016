from vmip._linalg.workspace cimport Workspace


cdef class System(Workspace):
    cdef readonly Py_ssize_t size, factorizations, products
    cdef readonly double solve_cost, factor_cost
    cdef double* ridge  # a diagonal that the solves add to the matrix, or NULL

    cdef int set_penalty(self, double beta) except -1 nogil
    cdef int solve(self, double* x) except -1 nogil
