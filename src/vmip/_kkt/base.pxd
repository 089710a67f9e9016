from vmip._linalg.workspace cimport Workspace


cdef class KKTSolver(Workspace):
    cdef readonly Py_ssize_t size, rows
    cdef readonly double factor_cost, solve_cost
    cdef readonly double least_regularization
    cdef double wrong_signs  # the share of such pivots in the last factor; 1 if it is unusable
    cdef void* user  # whose factorization it holds; ADMM, the barrier and polishing share one

    cdef int factor_for(self, void* user, const double* ridge, const double* reg) except -1 nogil
    cdef int decompose(self, const double* ridge, const double* dual_reg) except -1 nogil
    cdef int solve(self, double* y, double* u) except -1 nogil
    cdef int divide(self, double* y, double* scratch) except -1 nogil


cdef class System(Workspace):
    cdef readonly Py_ssize_t size, factorizations
    cdef readonly double solve_cost, factor_cost
    cdef const double* penalties  # one for each row, in the place of β; or NULL

    cdef void follow(self, const double* penalties) noexcept
    cdef int set_penalty(self, double beta) except -1 nogil
    cdef int solve(self, double* x) except -1 nogil
