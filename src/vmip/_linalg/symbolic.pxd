from vmip._linalg.ordering cimport Graph
from vmip._linalg.workspace cimport Workspace

cdef enum:
    WIDEST = 96  # columns in a panel


cdef class Analysis(Workspace):
    cdef readonly Py_ssize_t size
    cdef readonly long long nonzeros  # of L, with its diagonal
    cdef readonly double work  # multiply-adds of a factorization that skips every zero
    cdef readonly double factor_cost, solve_cost  # those of its SparseFactor
    cdef int* order  # the matrix's row for each of L's
    cdef int* position  # the inverse of `order`
    # From here on, rows and columns are numbered as in L.
    cdef Graph graph
    cdef Py_ssize_t* splits  # where each vertex's later neighbours start
    cdef int* parent  # in the elimination tree; `size` for a root
    cdef int* first  # each column's first descendant, which may be itself
    cdef int* counts  # of each column's nonzeros, with the diagonal
    cdef Py_ssize_t panels
    cdef int* bounds  # each panel's first column, and then `size`

    cdef int* integers(self, int value) except NULL
    cdef int find_tree(self) except -1
    cdef int postorder(self) except -1
    cdef int split_neighbours(self) except -1
    cdef int count_columns(self) except -1
    cdef int find_panels(self) except -1
    cdef bint has_rows_of_previous(self, int j, const int* latest) noexcept nogil
    cdef void add_up(self) noexcept nogil
