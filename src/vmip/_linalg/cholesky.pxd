cdef bint factor(int n, double* L, int lead) noexcept nogil
cdef int factor_interruptibly(int n, double* L, int lead) except -1 nogil
cdef void forward(int n, const double* L, int lead, double* x) noexcept nogil
cdef void backward(int n, const double* L, int lead, double* x) noexcept nogil
cdef void solve(int n, const double* L, int lead, double* x) noexcept nogil
cdef void extend(int n, int count, double* L, int lead, double* scratch) noexcept nogil
cdef bint update(Py_ssize_t n, double* L, Py_ssize_t lead, double* u, double* v) noexcept nogil
cdef void remove(
    Py_ssize_t n, double* L, Py_ssize_t lead, Py_ssize_t position, double* scratch
) noexcept nogil
