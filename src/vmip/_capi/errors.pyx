"""Failures as codes, with a message for each thread."""

from cpython.exc cimport PyErr_SetInterrupt
from libc.stdio cimport snprintf

from vmip.capi cimport VMIP_INTERRUPTED, VMIP_INVALID, VMIP_NO_MEMORY


cdef extern from *:
    """
    #ifdef _MSC_VER
    static __declspec(thread) char last_message[512];
    #else
    static _Thread_local char last_message[512];
    #endif
    """
    char[512] last_message


cdef const char* message() noexcept nogil:
    return last_message


cdef int refuse(int code, const char* reason) noexcept nogil:
    snprintf(last_message, sizeof(last_message), "%s", reason)
    return code


cdef int explain(object error) noexcept:
    """Return the code for an exception."""
    reason = (str(error) or type(error).__name__).encode()
    if isinstance(error, KeyboardInterrupt):
        PyErr_SetInterrupt()  # for the Python code that called the extension
        return refuse(VMIP_INTERRUPTED, reason)
    return refuse(VMIP_NO_MEMORY if isinstance(error, MemoryError) else VMIP_INVALID, reason)


cdef int pending() except -1:
    return -1


cdef int explain_pending() noexcept nogil:
    """Return the code for the exception that a signal handler raised in a solve, and clear it."""
    with gil:
        try:
            pending()
        except BaseException as error:
            explain(error)
    return VMIP_INTERRUPTED
