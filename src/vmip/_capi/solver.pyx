"""The handle of a solver. Once it is set up, nothing here takes the GIL but a look for Ctrl-C."""

cimport cython
from cpython.object cimport PyObject, PyTypeObject
from libc.math cimport INFINITY, isfinite
from libc.stddef cimport ptrdiff_t

from vmip._admm.row_penalties cimport RowPenalties
from vmip._admm.stopping.residuals cimport Residuals
from vmip._base.limits cimport Deadline
from vmip._base.status cimport SOLVED
from vmip._capi.errors cimport explain, explain_pending, refuse
from vmip._capi.parts cimport compile_function, compile_matrix, copied, export
from vmip._core cimport Engine
from vmip._kernels.base cimport Kernel
from vmip._linalg cimport blas
from vmip._solver.standard cimport StandardForm
from vmip.capi cimport (
    VMIP_BUSY, VMIP_CALLBACK_FAILED, VMIP_INVALID, VMIP_ITERATIONS, VMIP_MULTIPLIER, VMIP_OK,
    VMIP_RESIDUALS, VMIP_VECTOR_B, VMIP_VECTOR_F, VMIP_VECTOR_G, VMIP_X, VMIP_Y, vmip_function,
    vmip_matrix,
)

from vmip._base.validate import as_entries
from vmip._solver.assembly import WARM_HOLD
from vmip._solver.general import Standard
from vmip._solver.options import Options
from vmip._solver.problem import CompiledProblem

cdef Py_ssize_t HOLD = WARM_HOLD
cdef const char* WRONG_LENGTH = "n must be the length of the part, and out not NULL"
# The same as `run`, but that it leaves an exception pending and returns −1.
ctypedef int (*Unchecked)(Session) noexcept nogil


cdef class Session:
    """What every solver's handle has."""

    def __init__(self, ErrorFlag flag):
        self.limits, self.flag, self.exclusive = Limits(0, 0, Deadline()), flag, Exclusive()

    cdef int update(self, int vector, Py_ssize_t n, const double* values) noexcept nogil:
        return refuse(VMIP_INVALID, "a QP takes new data through qp_update")

    cdef int run(self) except -1 nogil:
        raise NotImplementedError

    cdef int solve(self, double tol, Py_ssize_t max_iter, double time_limit) noexcept nogil:
        cdef int status
        if not (0 <= tol < INFINITY and max_iter >= 1 and time_limit >= 0):
            return refuse(VMIP_INVALID, "tol and time_limit must be at least 0, and max_iter 1")
        self.limits.renew(tol, max_iter, time_limit)
        self.flag.code = 0
        status = (<Unchecked>run)(self)
        if status < 0:
            status = explain_pending()
        elif self.flag.code:
            status = refuse(VMIP_CALLBACK_FAILED, "a callback returned a code other than 0")
        return status

    cdef int get(self, int part, Py_ssize_t n, double* out) noexcept nogil:
        return VMIP_INVALID


cdef int run(Session session) except -1 nogil:
    return session.run()


@cython.final
cdef class GeneralSession(Session):
    cdef Engine engine
    cdef StandardForm form
    cdef Kernel f, g
    cdef Residuals residuals
    cdef RowPenalties penalties
    cdef bint warm

    def __init__(self, problem, ErrorFlag flag):
        # A callback stays a callback, and the codes have none for a problem with no solution.
        general = Standard(problem, Options(), forms=False, certify=False)
        self.form, self.residuals = general.form, general.program.residuals
        self.f, self.g = self.form.kernels
        self.residuals.begin(True)
        self.engine = general.program.admm.runner.engine
        self.penalties = self.engine.control.rule
        super().__init__(flag)

    cdef int update(self, int vector, Py_ssize_t n, const double* values) noexcept nogil:
        if not values or n < 1 or not VMIP_VECTOR_F <= vector <= VMIP_VECTOR_B:
            return refuse(VMIP_INVALID, "update needs one of VMIP_VECTOR_*, and its values")
        if vector == VMIP_VECTOR_F:
            return assign(self.f, n, values)
        if vector == VMIP_VECTOR_G:
            return assign(self.g, n, values)
        if n != self.form.rows or not isfinite(blas.largest(n, values)):
            return refuse(VMIP_INVALID, "b must keep its length, and be finite")
        self.form.assign_offset(values)
        return VMIP_OK

    cdef int run(self) except -1 nogil:
        """Start from the last solve's best point, unless the data's units have changed."""
        cdef Py_ssize_t n = self.residuals.size, m = self.residuals.rows
        if self.residuals.begin(False):
            blas.fill(n + 2 * m, 0, self.residuals.best_y)
            self.warm = False
            self.penalties.reset()
        blas.copy(n, self.residuals.best_y, self.engine.iterate.y.point)
        blas.scaled(m, -1, self.residuals.best_u, self.engine.iterate.multiplier)
        self.engine.control.hold_penalty(HOLD if self.warm else 0)
        self.engine.iterate.restart(self.engine.iterate.beta)
        self.engine.begin(self.limits.tolerance)
        self.warm = False  # in case of Ctrl-C
        cdef int status = self.engine.run(self.limits)
        self.warm = status == SOLVED and not self.flag.code
        return status

    cdef int get(self, int part, Py_ssize_t n, double* out) noexcept nogil:
        cdef int block = 0 if part == VMIP_X else 1 if part == VMIP_Y else 2
        cdef double[3] numbers = [
            self.residuals.best.primal, self.residuals.best.dual, self.engine.iterate.count
        ]
        if part in (VMIP_X, VMIP_Y, VMIP_MULTIPLIER):
            if not out or n != (self.form.places[block].size if block < 2 else self.form.rows):
                return refuse(VMIP_INVALID, WRONG_LENGTH)
            self.form.recover(self.residuals, True, block, out)
            return VMIP_OK
        if part == VMIP_RESIDUALS:
            return give(2, numbers, n, out)
        if part == VMIP_ITERATIONS:
            return give(1, numbers + 2, n, out)
        return refuse(VMIP_INVALID, "the part must be one of those from VMIP_X to VMIP_ITERATIONS")


cdef int assign(Kernel kernel, Py_ssize_t n, const double* values) noexcept nogil:
    cdef Py_ssize_t i
    if n != kernel.vector_size or not isfinite(blas.largest(n, values)):
        return refuse(VMIP_INVALID, "the values must be finite, and as many as the function has")
    for i in range(0 if kernel.smooth else n):
        if values[i] < 0:
            return refuse(VMIP_INVALID, "weights must not be negative")
    blas.copy(n, values, kernel.vector)
    return VMIP_OK


cdef int give(Py_ssize_t size, const double* values, Py_ssize_t n, double* out) noexcept nogil:
    if n != size or not out:
        return refuse(VMIP_INVALID, WRONG_LENGTH)
    blas.copy(n, values, out)
    return VMIP_OK


cdef int setup(
    const vmip_function* f, const vmip_function* g, const vmip_matrix* A, const vmip_matrix* B,
    const double* b, vmip_solver** out,
) noexcept with gil:
    cdef ErrorFlag flag = ErrorFlag()
    try:
        problem = CompiledProblem.checked(
            compile_function(f, "f", flag), compile_function(g, "g", flag),
            compile_matrix(A, "A", flag), compile_matrix(B, "B", flag),
        )
        if b:
            problem = problem._replace(b=as_entries(copied(b, problem.A.rows, "b"), "b"))
        session = GeneralSession(problem, flag)
        return conclude(flag, None) or export(session, out)
    except BaseException as error:
        return conclude(flag, error)


cdef int conclude(ErrorFlag flag, error) noexcept:
    """Return the code of a set-up with this error, or None. A failed callback comes first."""
    if flag.code:
        return refuse(VMIP_CALLBACK_FAILED, "a callback returned a code other than 0")
    return VMIP_OK if error is None else explain(error)


cdef extern from "Python.h":
    ctypedef struct Heir "PyTypeObject":
        PyTypeObject* tp_base

cdef PyTypeObject* SESSION = <PyTypeObject*>Session


cdef int enter(vmip_solver* solver) noexcept nogil:
    if not solver or (<Heir*>(<PyObject*>solver).ob_type).tp_base != SESSION:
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
