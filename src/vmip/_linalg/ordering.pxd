from vmip._linalg.workspace cimport Workspace

# A row with more than this many times √size entries is put last. It would be in most fronts, and
# reading its list each time would make the ordering quadratic.
cdef enum:
    DENSE_ROW = 10


cdef class Graph(Workspace):
    cdef readonly Py_ssize_t size
    cdef Py_ssize_t* starts  # of each vertex's neighbours, which are in rising order
    cdef int* neighbours

    cdef int drop_repeats(self) except -1
    cdef int renumber(self, const int* order, const int* position) except -1
