"""The border between NumPy arrays and the raw buffers that the loops work on."""

cimport numpy as cnp
from libc.string cimport memcpy

cnp.import_array()


cdef extern from *:
    """
    #ifdef VMIP_CHECKED
    #define CACHE_LINE 1  /* no padding, so that AddressSanitizer sees every overrun */
    #else
    #define CACHE_LINE 64
    #endif
    """
    enum: CACHE_LINE

# A small problem needs a hundred short buffers, and an allocation for each would take longer than
# its solve. So they are cut from a shared slab, which lives as long as any of its users.
cdef enum:
    SLAB = 32_768
    SHORT_BUFFER = 4096

cdef object slab, slab_key
cdef char* slab_start
cdef Py_ssize_t slab_used = SLAB


cdef object _block(Py_ssize_t size, char** start):
    """Return zeroed memory, and find the first cache line in it."""
    cdef cnp.npy_intp padded = size + CACHE_LINE
    block = cnp.PyArray_ZEROS(1, &padded, cnp.NPY_UINT8, 0)
    start[0] = <char*>cnp.PyArray_DATA(block)
    start[0] += CACHE_LINE - 1 - (<size_t>start[0] + CACHE_LINE - 1) % CACHE_LINE
    return block


cdef class Workspace:
    """An object that owns raw buffers; they live as long as it does."""

    def __cinit__(self):
        self._buffers = {}

    cdef void* allocate(self, Py_ssize_t count, Py_ssize_t itemsize) except NULL:
        """Return zeroed memory that starts on a cache line."""
        global slab, slab_key, slab_start, slab_used
        cdef Py_ssize_t size = (count * itemsize // CACHE_LINE + 1) * CACHE_LINE
        if not 0 < size <= SHORT_BUFFER or CACHE_LINE == 1:
            return self.grown(NULL, 0, count * itemsize)
        if slab_used + size > SLAB:
            slab = _block(SLAB, &slab_start)
            slab_key, slab_used = id(slab), 0
        self._buffers[slab_key] = slab
        slab_used += size
        return slab_start + slab_used - size

    cdef double* zeros(self, Py_ssize_t count) except NULL:
        return <double*>self.allocate(count, sizeof(double))

    cdef double* filled(self, object values, Py_ssize_t count) except NULL:
        """Return a new buffer with a vector's entries, or one number throughout."""
        cdef double* buffer = self.zeros(count)
        load(values, count, buffer)
        return buffer

    cdef double* hold(self, object array) except NULL:
        """Return the data of a contiguous float64 array, without a copy."""
        return <double*>self._hold(array, cnp.NPY_DOUBLE)

    cdef int* hold_indices(self, object array) except NULL:
        return <int*>self._hold(cnp.PyArray_FROM_OTF(array, cnp.NPY_INT, _CAST), cnp.NPY_INT)

    cdef Py_ssize_t* hold_offsets(self, object array) except NULL:
        return <Py_ssize_t*>self._hold(
            cnp.PyArray_FROM_OTF(array, cnp.NPY_INTP, _CAST), cnp.NPY_INTP
        )

    cdef void* _hold(self, object array, int typenum) except NULL:
        cdef void* data = _data(array, typenum)
        self._buffers.setdefault(<size_t>data, array)
        return data

    cdef void* grown(self, void* old, Py_ssize_t kept, Py_ssize_t size) except NULL:
        """Replace a buffer, or NULL, by one of `size` bytes that starts with `kept` of its own."""
        cdef char* new
        block = _block(size, &new)
        self._buffers[<size_t>new] = block
        if old:
            memcpy(new, old, kept)
            self.release(old)
        return new

    cdef int release(self, void* buffer) except -1:
        self._buffers.pop(<size_t>buffer, None)
        return 0


cdef int _CAST = cnp.NPY_ARRAY_IN_ARRAY | cnp.NPY_ARRAY_FORCECAST


cdef void* _data(cnp.ndarray array, int typenum) except NULL:
    if (
        array is None
        or not cnp.PyArray_EquivTypenums(cnp.PyArray_TYPE(array), typenum)
        or not cnp.PyArray_ISONESEGMENT(array)
        or not cnp.PyArray_ISBEHAVED_RO(array)
    ):
        raise TypeError("expected a contiguous, aligned array of the native type")
    return cnp.PyArray_DATA(array)


cdef double* address(object array, Py_ssize_t count) except NULL:
    """Return the data of a contiguous float64 array that the caller keeps alive."""
    cdef void* data = _data(array, cnp.NPY_DOUBLE)
    if cnp.PyArray_SIZE(array) != count:
        raise ValueError(f"expected {count} entries, got {cnp.PyArray_SIZE(array)}")
    return <double*>data


cdef object to_array(const double* values, Py_ssize_t count):
    """Copy a buffer into a new array."""
    cdef cnp.npy_intp size = count
    array = cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)
    memcpy(cnp.PyArray_DATA(array), values, count * sizeof(double))
    return array


cdef object view(const double* values, Py_ssize_t count):
    """Wrap a buffer in an array that must not outlive it."""
    cdef cnp.npy_intp size = count
    return cnp.PyArray_SimpleNewFromData(1, &size, cnp.NPY_DOUBLE, <void*>values)


cdef int load(object values, Py_ssize_t count, double* out) except -1:
    """Copy a vector into a buffer, or fill the buffer with one number."""
    cdef Py_ssize_t i
    cdef bint is_float = isinstance(values, float)
    array = None if is_float else cnp.PyArray_FROM_OTF(values, cnp.NPY_DOUBLE, _CAST)
    cdef double number
    if is_float or cnp.PyArray_NDIM(array) == 0:
        number = values if is_float else address(array, 1)[0]
        for i in range(count):
            out[i] = number
    elif address(array, count) != out:
        memcpy(out, address(array, count), count * sizeof(double))
    return 0
