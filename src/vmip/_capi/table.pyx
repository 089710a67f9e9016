"""The table that `vmip_import` finds."""

from cpython.pycapsule cimport PyCapsule_New
from cpython.ref cimport Py_DECREF

from vmip._capi cimport errors, factors, parts, qp, solver
from vmip.capi cimport VMIP_API_VERSION, vmip_api


cdef void release(void* handle) noexcept with gil:
    if handle:
        Py_DECREF(<object>handle)


cdef vmip_api table
table.version, table.message, table.release = VMIP_API_VERSION, errors.message, release
parts.fill(&table)
solver.fill(&table)
factors.fill(&table)
qp.fill(&table)
capsule = PyCapsule_New(&table, "vmip_api", NULL)
