cdef bint minimize_with_norm(
    Py_ssize_t n, const double* H, Py_ssize_t lead, const double* w, const double* correlation,
    double threshold, double* out,
) noexcept nogil
