from vmip.capi cimport vmip_api


cdef void fill(vmip_api* table) noexcept
