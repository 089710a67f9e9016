"""Calls into a user's code, whether that is Python or compiled."""

cimport cython
from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer
from libc.math cimport NAN

from vmip._linalg cimport blas
from vmip._linalg.workspace cimport load, to_array

import re

from scipy import LowLevelCallable

from vmip._base.validate import as_real

ctypedef int (*Map)(Py_ssize_t, const double*, Py_ssize_t, double*, void*) noexcept nogil
ctypedef int (*Prox)(Py_ssize_t, const double*, double, double*, void*) noexcept nogil

MAP_SIGNATURE = "int (ptrdiff_t, const double *, ptrdiff_t, double *, void *)"
PROX_SIGNATURE = "int (ptrdiff_t, const double *, double, double *, void *)"
_WORD = re.compile(
    r"\b(Py_ssize_t|ssize_t|intptr_t|npy_intp"
    + (r"|int64_t|long ?long" if sizeof(long long) == sizeof(Py_ssize_t) else "")
    + (r"|long" if sizeof(long) == sizeof(Py_ssize_t) else "")
    + r")\b"
)


cdef class Routine:
    cdef int map(self, Py_ssize_t n, const double* x, Py_ssize_t m, double* out) except -1 nogil:
        """Write m numbers that follow from n: a product, a gradient or a value."""
        raise NotImplementedError

    cdef int prox(self, Py_ssize_t n, const double* v, double step, double* out) except -1 nogil:
        raise NotImplementedError

    cdef int reject(self) except -1 nogil:
        with gil:
            raise ValueError(f"{self.name} gave NaN or infinity")


@cython.final
cdef class PythonRoutine(Routine):
    """It gets copies, which it may keep or change."""

    cdef object function

    cdef int map(self, Py_ssize_t n, const double* x, Py_ssize_t m, double* out) except -1 nogil:
        with gil:
            return self.store(self.function(to_array(x, n)), m, out)

    cdef int prox(self, Py_ssize_t n, const double* v, double step, double* out) except -1 nogil:
        with gil:
            return self.store(self.function(to_array(v, n), step), n, out)

    cdef int store(self, returned, Py_ssize_t count, double* out) except -1:
        returned = as_real(returned, f"what {self.name} returns")
        if returned.size != count:
            raise ValueError(f"{self.name} must return {count} entries, not shape {returned.shape}")
        return load(returned, count, out)


cdef class ErrorFlag:
    """Takes a failure in place of an exception, which a thread without Python could not hold."""


@cython.final
cdef class CompiledRoutine(Routine):
    """After an error it is not called, and gives NaN, which ends the solve."""

    cdef object owner
    cdef void* function
    cdef void* context
    cdef ErrorFlag flag

    cdef int map(self, Py_ssize_t n, const double* x, Py_ssize_t m, double* out) except -1 nogil:
        cdef int code = self.failure() or (<Map>self.function)(n, x, m, out, self.context)
        return self.fail(code, m, out) if code else 0

    cdef int prox(self, Py_ssize_t n, const double* v, double step, double* out) except -1 nogil:
        cdef int code = self.failure() or (<Prox>self.function)(n, v, step, out, self.context)
        return self.fail(code, n, out) if code else 0

    cdef int reject(self) except -1 nogil:
        if self.flag is None:
            return Routine.reject(self)
        self.flag.code = self.flag.code or -1
        return 0

    cdef inline int failure(self) noexcept nogil:
        return 0 if self.flag is None else self.flag.code

    cdef int fail(self, int code, Py_ssize_t count, double* out) except -1 nogil:
        if self.flag is None:
            with gil:
                raise RuntimeError(f"{self.name} failed, with the code {code}")
        self.flag.code = code
        blas.fill(count, NAN, out)
        return 0


cdef Routine compiled(str name, void* function, void* context, ErrorFlag flag):
    cdef CompiledRoutine routine = CompiledRoutine()
    routine.name, routine.flag = name, flag
    routine.function, routine.context = function, context
    return routine


def as_routine(function, str name, bint is_prox=False):
    """Wrap a Python callable or a `scipy.LowLevelCallable`."""
    cdef PythonRoutine routine
    if isinstance(function, LowLevelCallable):
        return _from_capsule(function, name, PROX_SIGNATURE if is_prox else MAP_SIGNATURE)
    if not callable(function):
        raise TypeError(f"{name} must be callable, or a scipy.LowLevelCallable, not {function!r}")
    routine = PythonRoutine()
    routine.name, routine.function = name, function
    return routine


cdef Routine _from_capsule(function, str name, str signature):
    if _canonical(function.signature) != _canonical(signature):
        raise TypeError(f"{name} must have the signature {signature}, not {function.signature}")
    capsule = tuple.__getitem__(function, 0)  # as SciPy's own ccallback.h reads it
    cdef void* pointer = PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
    cdef CompiledRoutine routine = compiled(name, pointer, PyCapsule_GetContext(capsule), None)
    routine.owner = function
    return routine


def _canonical(signature):
    return _WORD.sub("ptrdiff_t", signature).replace("const", "").replace(" ", "")
