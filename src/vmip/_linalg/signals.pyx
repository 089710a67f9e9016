"""Ctrl-C, for loops that run without the GIL."""

from cpython.exc cimport PyErr_CheckSignals

from threading import main_thread


cdef extern from "pythread.h":
    unsigned long PyThread_get_thread_ident() nogil

cdef unsigned long MAIN_THREAD = main_thread().ident


cdef int handle() except -1 nogil:
    """Raise whatever a signal handler raises. Only the main thread has any, or takes the GIL."""
    if PyThread_get_thread_ident() == MAIN_THREAD:
        with gil:
            PyErr_CheckSignals()
    return 0
