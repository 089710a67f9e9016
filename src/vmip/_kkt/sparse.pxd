from vmip._linalg.workspace cimport Workspace


cdef class KKTSolver(Workspace):
    cdef readonly Py_ssize_t size, rows
    cdef readonly double factor_cost, solve_cost
    cdef readonly double least_regularization

    cdef int decompose(self, const double* ridge, const double* softness) except -1 nogil
    cdef int solve(self, double* y, double* u) except -1 nogil
