"""A guard for objects whose work space cannot be shared."""

cimport cython
from cpython.pythread cimport (
    NOWAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock,
    PyThread_release_lock,
)


@cython.final
cdef class Exclusive:
    """A context that raises, rather than waits, if it is entered twice."""

    def __cinit__(self):
        self.lock = PyThread_allocate_lock()
        if not self.lock:
            raise MemoryError

    def __dealloc__(self):
        if self.lock:
            PyThread_free_lock(self.lock)

    cdef bint acquire(self) noexcept nogil:
        return PyThread_acquire_lock(self.lock, NOWAIT_LOCK)

    cdef void release(self) noexcept nogil:
        PyThread_release_lock(self.lock)

    def __enter__(self):
        if not self.acquire():
            raise RuntimeError(
                "this solver is in use, by another thread or by the solve that runs this "
                "callback; give each thread a solver of its own"
            )

    def __exit__(self, kind, error, traceback):
        self.release()
