"""The handle of a solver. Once it is set up, nothing here takes the GIL but a look for Ctrl-C."""

cimport cython
from cpython.object cimport PyObject, PyTypeObject
from libc.math cimport INFINITY, isfinite
from libc.stddef cimport ptrdiff_t

from vmip._capi.errors cimport explain, explain_pending, refuse
from vmip._capi.parts cimport compile_function, compile_matrix, copied, export
from vmip._core cimport Engine
from vmip._linalg cimport blas
from vmip._loop.criterion cimport Measures
from vmip._loop.exclusive cimport Exclusive
from vmip._loop.scales cimport Side
from vmip._loop.status cimport SOLVED
from vmip._loop.watch cimport Watch
from vmip._operators.routines cimport Alarm
from vmip.capi cimport (
    VMIP_BUSY, VMIP_CALLBACK_FAILED, VMIP_INVALID, VMIP_ITERATIONS, VMIP_MULTIPLIER, VMIP_OK,
    VMIP_RESIDUALS, VMIP_VECTOR_B, VMIP_VECTOR_F, VMIP_VECTOR_G, VMIP_X, VMIP_Y, vmip_function,
    vmip_matrix, vmip_solver,
)

from vmip._assembly import WARM_HOLD, Assembly, Method
from vmip._problem import Problem

cdef Py_ssize_t HOLD = WARM_HOLD
# The same as `run`, but that it leaves an exception pending and returns −1.
ctypedef int (*Unchecked)(Session, Py_ssize_t) noexcept nogil


@cython.final
cdef class Session:
    cdef Engine engine
    cdef Watch watch
    cdef Alarm alarm
    cdef Exclusive exclusive
    cdef Measures measures
    cdef double beta

    cdef int update(self, int vector, Py_ssize_t n, const double* values) noexcept nogil:
        if not values or n < 1 or not VMIP_VECTOR_F <= vector <= VMIP_VECTOR_B:
            return refuse(VMIP_INVALID, "update needs one of VMIP_VECTOR_*, and its values")
        if vector == VMIP_VECTOR_F:
            return assign(self.engine.criterion.scales.x, n, values)
        if vector == VMIP_VECTOR_G:
            return assign(self.engine.criterion.scales.y, n, values)
        if n != self.engine.iterate.rows or not isfinite(blas.largest(n, values)):
            return refuse(VMIP_INVALID, "b must keep its length, and be finite")
        blas.copy(n, values, self.engine.iterate.b)
        return VMIP_OK

    cdef int solve(self, double tol, Py_ssize_t max_iter, double time_limit) noexcept nogil:
        cdef int status
        if not (0 <= tol < INFINITY and max_iter >= 1 and time_limit >= 0):
            return refuse(VMIP_INVALID, "tol and time_limit must be at least 0, and max_iter 1")
        self.engine.criterion.tolerance, self.watch.time_limit = tol, time_limit
        self.watch.restart()
        self.alarm.code = 0
        self.engine.control.keep(Measures(INFINITY, INFINITY, INFINITY, INFINITY, INFINITY))
        status = (<Unchecked>run)(self, max_iter)
        if status < 0:
            status = explain_pending()
        elif self.alarm.code:
            status = refuse(VMIP_CALLBACK_FAILED, "a callback returned a code other than 0")
        if status == SOLVED:
            self.measures, self.beta = self.engine.criterion.last, self.engine.iterate.beta
        else:
            self.measures = self.engine.control.best
            self.engine.control.rewind()
        self.engine.control.hold = HOLD if status == SOLVED else 0
        return status

    cdef int get(self, int part, Py_ssize_t n, double* out) noexcept nogil:
        cdef double[3] numbers = [
            self.measures.primal, self.measures.dual, self.engine.iterate.count
        ]
        if part == VMIP_X:
            return give(self.engine.iterate.x.size, self.engine.iterate.x.point, n, out)
        if part == VMIP_Y:
            return give(self.engine.iterate.y.size, self.engine.iterate.y.point, n, out)
        if part == VMIP_MULTIPLIER:
            return give(self.engine.iterate.rows, self.engine.iterate.multiplier, n, out)
        if part == VMIP_RESIDUALS:
            return give(2, numbers, n, out)
        if part == VMIP_ITERATIONS:
            return give(1, numbers + 2, n, out)
        return refuse(VMIP_INVALID, "the part must be one of those from VMIP_X to VMIP_ITERATIONS")


cdef int run(Session session, Py_ssize_t max_iter) except -1 nogil:
    session.engine.iterate.restart(session.beta)
    session.engine.begin()
    return session.engine.run(max_iter, session.watch)


cdef int assign(Side side, Py_ssize_t n, const double* values) noexcept nogil:
    cdef Py_ssize_t i
    if n != side.kernel.vector_size or not isfinite(blas.largest(n, values)):
        return refuse(VMIP_INVALID, "the values must be finite, and as many as the function has")
    for i in range(0 if side.kernel.smooth else n):
        if values[i] < 0:
            return refuse(VMIP_INVALID, "weights must not be negative")
    side.assign(values)
    return VMIP_OK


cdef int give(Py_ssize_t size, const double* values, Py_ssize_t n, double* out) noexcept nogil:
    if n != size or not out:
        return refuse(VMIP_INVALID, "n must be the length of the part, and out not NULL")
    blas.copy(n, values, out)
    return VMIP_OK


cdef int setup(
    const vmip_function* f, const vmip_function* g, const vmip_matrix* A, const vmip_matrix* B,
    const double* b, vmip_solver** out,
) noexcept with gil:
    cdef Alarm alarm = Alarm()
    try:
        problem = Problem.checked(
            compile_function(f, "f", alarm), compile_function(g, "g", alarm),
            compile_matrix(A, "A", alarm), compile_matrix(B, "B", alarm), None,
        )
        if b:
            problem = problem.replaced(b=copied(b, problem.rows, "b"))
        session = Session()
        session.engine = Assembly(problem, Method()).engine
        session.engine.iterate.x.prepare()
        session.engine.iterate.y.prepare()
        session.watch, session.alarm, session.exclusive = Watch(), alarm, Exclusive()
        session.beta = session.engine.iterate.beta
        session.measures = Measures(INFINITY, INFINITY, INFINITY, INFINITY, INFINITY)
        if not alarm.code:
            return export(session, out)
    except BaseException as error:
        if not alarm.code:
            return explain(error)
    return refuse(VMIP_CALLBACK_FAILED, "a callback returned a code other than 0")


cdef PyTypeObject* SESSION = <PyTypeObject*>Session


cdef int enter(vmip_solver* solver) noexcept nogil:
    if not solver or (<PyObject*>solver).ob_type != SESSION:
        return refuse(VMIP_INVALID, "solver is NULL, or a handle of the wrong kind")
    if not (<Session>solver).exclusive.acquire():
        return refuse(VMIP_BUSY, "this solver is in use; give each thread a solver of its own")
    return VMIP_OK


cdef int leave(vmip_solver* solver, int code) noexcept nogil:
    (<Session>solver).exclusive.release()
    return code


cdef int update(vmip_solver* solver, int vector, ptrdiff_t n, const double* values) noexcept nogil:
    return enter(solver) or leave(solver, (<Session>solver).update(vector, n, values))


cdef int solve(
    vmip_solver* solver, double tol, ptrdiff_t max_iter, double time_limit
) noexcept nogil:
    return enter(solver) or leave(solver, (<Session>solver).solve(tol, max_iter, time_limit))


cdef int get(vmip_solver* solver, int part, ptrdiff_t n, double* out) noexcept nogil:
    return enter(solver) or leave(solver, (<Session>solver).get(part, n, out))


cdef void fill(vmip_api* table) noexcept:
    table.setup, table.update, table.solve, table.get = setup, update, solve, get
