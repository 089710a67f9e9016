"""The table of costs. Methods are chosen by counted work, never by the clock, so that runs repeat.

The unit is one streamed entry: a multiply-add of a dense matrix-vector product.
"""

cdef double BLOCKED = 0.1  # a multiply-add in a matrix product or a factorization, in cache
cdef double SPARSE = 3  # a multiply-add through an index
cdef double CALLBACK = 100  # an entry that goes to a user's code, or comes from it
cdef double ASSEMBLY = 2  # an entry of a matrix that is put together before it is factored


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
