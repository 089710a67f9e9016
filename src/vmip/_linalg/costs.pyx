"""The table of costs. Methods are chosen by counted work, never by the clock, so that runs repeat.

The unit is one streamed entry: a multiply-add of a dense matrix-vector product.
benchmarks/costs.py measures each entry against it.
"""

cdef double BLOCKED = 0.1  # a multiply-add in a matrix product or a factorization, in cache
cdef double SPARSE = 3  # a multiply-add through an index
cdef double CALLBACK = 100  # an entry that goes to a user's code, or comes from it
cdef double ASSEMBLY = 2  # an entry of a matrix that is put together or scattered
cdef double LATENCY = 16  # a row of a triangular solve, which waits for the row before
cdef double PANEL = 60  # the bookkeeping of a sparse factor's panel, however small


cpdef double blocked(double multiply_adds) noexcept nogil:
    return BLOCKED * multiply_adds


cpdef double sparse(double multiply_adds) noexcept nogil:
    return SPARSE * multiply_adds


cpdef double callback(double entries) noexcept nogil:
    return CALLBACK * entries


cpdef double gram_product(double product) noexcept nogil:
    """A product with KᵀK is one with K, and one with its transpose."""
    return product + product


cpdef double cholesky(double order) noexcept nogil:
    """The factorization takes n³/6 multiply-adds."""
    return ASSEMBLY * order * order + blocked(order * order * order / 6)


cpdef double gram(double rows, double columns) noexcept nogil:
    """Form one triangle of XᵀX, for a dense X."""
    return ASSEMBLY * rows * columns + blocked(rows * columns * columns / 2)


cpdef double substitution(double order, double entries) noexcept nogil:
    """Solve forward and backward with a triangle of so many entries."""
    return gram_product(entries) + LATENCY * order


cpdef double panel(double height, double width) noexcept nogil:
    """Update the later columns of a sparse factor by one supernode."""
    return PANEL + height * height * (ASSEMBLY + blocked(width))
