from libc.stddef cimport ptrdiff_t

from vmip._operators.routines cimport ErrorFlag
from vmip.capi cimport vmip_api, vmip_function, vmip_matrix


cdef int export(object part, void* out) except -1
cdef object copied(const double* values, ptrdiff_t count, str name)
cdef object compile_matrix(const vmip_matrix* handle, str name, ErrorFlag flag)
cdef object matrix_source(const vmip_matrix* handle, str name, ErrorFlag flag, bint symmetric)
cdef object compile_function(const vmip_function* handle, str name, ErrorFlag flag)
cdef void fill(vmip_api* table) noexcept
