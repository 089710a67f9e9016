from vmip._linalg.workspace cimport Workspace


# A full row has an entry in every column, zeros too. A short row has only its nonzeros.
cdef struct Row:
    double* values
    int* columns  # in rising order
    int length
    bint full


cdef class Rows(Workspace):
    cdef readonly Py_ssize_t count, size  # of rows, and of columns
    cdef readonly Py_ssize_t nonzeros
    cdef readonly object counts  # of each row's nonzeros
    cdef readonly object full  # the full rows, as one array
    cdef Row* rows
    cdef bint filling

    cdef int visit_all(self, list parts) except -1
    cdef void visit(self, Py_ssize_t i, int j, double value) noexcept nogil
    cdef int lay_out(self) except -1
