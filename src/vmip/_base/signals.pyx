"""Ctrl-C and the time limit, for long steps that run without the GIL."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.time cimport monotonic

import os
from threading import main_thread


cdef extern from "pythread.h":
    unsigned long PyThread_get_thread_ident() nogil

cdef extern from *:
    """
    #ifdef _MSC_VER
    static __declspec(thread) double alarm_time;
    #else
    static _Thread_local double alarm_time;
    #endif
    """
    double alarm_time  # of this thread, or 0 for none

cdef unsigned long MAIN_THREAD = main_thread().ident


def _adopt_thread():
    """In the child of a fork, the thread that forked is the main one."""
    global MAIN_THREAD
    MAIN_THREAD = PyThread_get_thread_ident()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_adopt_thread)


class OutOfTime(Exception):
    """An ordering or a factorization was cut short by an `Alarm`."""


cdef class Alarm:
    """A context in which `handle` raises `OutOfTime` after so many seconds."""

    cdef double time, outer

    def __init__(self, double seconds):
        self.time = monotonic() + seconds

    def __enter__(self):
        global alarm_time
        self.outer, alarm_time = alarm_time, self.time

    def __exit__(self, kind, error, traceback):
        global alarm_time
        alarm_time = self.outer


cdef int handle() except -1 nogil:
    """Raise whatever a signal handler raises. Only the main thread has any, or takes the GIL."""
    if PyThread_get_thread_ident() == MAIN_THREAD:
        with gil:
            PyErr_CheckSignals()
    if alarm_time and monotonic() > alarm_time:
        raise OutOfTime
    return 0
