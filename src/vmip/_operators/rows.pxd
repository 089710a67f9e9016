from vmip._operators.base cimport Operator


# A full row has an entry in every column, zeros too. A short row has only its nonzeros.
cdef struct Row:
    double* values
    int* columns  # in rising order
    int length
    bint full


cdef class Rows(Operator):
    cdef readonly Py_ssize_t nonzeros, full_rows, empty_rows
    cdef Row* lines
    cdef int* lengths  # of each row's nonzeros
    cdef int* places  # of the full rows
    cdef Operator block  # the full rows together, or None
    cdef double* scratch
    cdef bint filling

    cdef int visit_all(self, list parts) except -1
    cdef void visit_line(self, Row* row, int left, Py_ssize_t n, const double* line) noexcept nogil
    cdef void visit(self, Row* row, int j, double value) noexcept nogil
    cdef int lay_out(self) except -1
    cdef Py_ssize_t gather(self, const double* y) noexcept nogil
    cdef void scatter(self, double* out) noexcept nogil
