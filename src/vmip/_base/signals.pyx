"""Ctrl-C, for loops that run without the GIL."""

from cpython.exc cimport PyErr_CheckSignals

import os
from threading import main_thread


cdef extern from "pythread.h":
    unsigned long PyThread_get_thread_ident() nogil

cdef unsigned long MAIN_THREAD = main_thread().ident


def _adopt_thread():
    """In the child of a fork, the thread that forked is the main one."""
    global MAIN_THREAD
    MAIN_THREAD = PyThread_get_thread_ident()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_adopt_thread)


cdef int handle() except -1 nogil:
    """Raise whatever a signal handler raises. Only the main thread has any, or takes the GIL."""
    if PyThread_get_thread_ident() == MAIN_THREAD:
        with gil:
            PyErr_CheckSignals()
    return 0
