cdef extern from "simd.h":
    # The return type of a loop that is compiled for several instruction sets.
    ctypedef void vectorized "VMIP_CLONES void"
    # The same, for a loop of sums whose order does not matter.
    ctypedef void summing "VMIP_CLONES VMIP_ANY_ORDER void"
    # A buffer that overlaps no other argument.
    ctypedef double* unaliased "double *__restrict"


cdef inline double clip(double value, double lower, double upper) noexcept nogil:
    """Clamp to [lower, upper]; NaN passes through."""
    value = lower if value < lower else value
    return upper if value > upper else value
