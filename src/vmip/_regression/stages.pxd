from vmip._base.limits cimport Limits
from vmip._regression.active_set cimport ActiveSet
from vmip._regression.conjugate cimport ConjugateGradients
from vmip._regression.descent cimport CoordinateDescent
from vmip._regression.group_newton cimport GroupNewton
from vmip._regression.working_set cimport WorkingSet


cdef struct Goal:
    double gap  # stop at this gap,
    double loose_gap, patience  # or at this one, once so much work is spent


cdef class Stages:
    cdef WorkingSet subset
    cdef readonly CoordinateDescent descent
    cdef readonly ConjugateGradients conjugate
    cdef readonly ActiveSet active_set
    cdef readonly GroupNewton group_newton
    cdef readonly Py_ssize_t iterations
    cdef double spent, credit
    cdef bint finish, admm_is_slow
    cdef object admm
    cdef Limits limits

    cdef void begin(self, Limits limits) noexcept
    cdef void prepay_gram(self) noexcept nogil
    cdef int minimize(self, Goal goal) except -1 nogil
    cdef bint is_reached(self, Goal goal, double gap, double spent) noexcept nogil
    cdef double finish_price(self) except? -1 nogil
    cdef double run_finish(self, double price, double budget) except? -1 nogil
    cdef int gram_pays(self, double budget) except -1 nogil
    cdef double gram_price(self) noexcept nogil
    cdef double admm_price(self) except -1 nogil
    cdef int form(self) except -1 nogil
    cdef bint is_linear(self) noexcept nogil
    cdef bint can_sweep(self) noexcept nogil
    cdef int prepare(self) except -1 nogil
    cdef int sweep(self, Py_ssize_t most) except -1 nogil
    cdef int run_admm(self, Goal goal, double most) except -1 nogil
    cdef int try_admm(self, Goal goal) except -1 nogil
    cdef int exhausted(self) except -1 nogil
