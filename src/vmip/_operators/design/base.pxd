from vmip._linalg.workspace cimport Workspace
from vmip._operators.design.compressed cimport Compressed


# A request to extend Xᵀ diag(weights) X for some columns, from order `old` to order `count`.
cdef struct GramTask:
    Py_ssize_t old, count
    const int* columns
    const double* weights
    double* out
    Py_ssize_t lead
    bint rough  # single precision will do
    # For a dense X only: `weights` may hold one vector for each class, and `classes` give each
    # column's. An entry then takes the geometric mean of its two columns' weights. Also for a
    # dense X only, column −1 is all ones.
    const int* classes
    Py_ssize_t class_count


cdef class Design(Workspace):
    cdef readonly object matrix, offsets  # X less the offsets; None for an operator
    cdef double* weights
    cdef readonly Py_ssize_t samples, features
    cdef readonly Py_ssize_t gram_limit  # the most columns of which a Gram matrix may be formed
    cdef readonly Py_ssize_t products  # with all of X or of its transpose, so far
    cdef readonly bint centred, sparse
    cdef double cost  # of one such product, in streamed entries
    cdef int threads
    cdef double* means
    cdef double* norms  # of the centred columns, under the sample weights

    cdef int survey(self, const double* r, double* out) except -1 nogil
    cdef int correlate(self, Py_ssize_t tasks, const double* r, double* out) except -1 nogil
    cdef int correlate_some(
        self, Py_ssize_t count, const int* columns, const double* r, double* out
    ) except -1 nogil
    cdef int combine(
        self, Py_ssize_t count, const int* columns, const double* w, double* out
    ) except -1 nogil
    cdef int combine_all(self, Py_ssize_t tasks, const double* w, double* out) except -1 nogil
    cdef int gram(self, GramTask task) except -1 nogil
    cdef int pack(self, Py_ssize_t count, const int* columns, Compressed* out) except -1 nogil
    cdef double product_cost(self, Py_ssize_t count, const int* columns) noexcept nogil
    cdef double batch_cost(self, Py_ssize_t tasks) noexcept nogil
    cdef double gram_cost(self, Py_ssize_t old, Py_ssize_t count, const int* columns) noexcept nogil
    cdef double whole_gram_cost(self, bint rough) noexcept nogil
    cdef void centre(self, const double* r, double* out) noexcept nogil
