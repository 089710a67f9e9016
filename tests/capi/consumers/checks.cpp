// The C interface from C++: each function returns the first check that fails, or None.
#include <vmip.h>

#include <cmath>
#include <csignal>
#include <cstring>
#include <initializer_list>
#include <thread>

#define CHECK(condition) \
    if (!(condition)) return PyUnicode_FromFormat("%s; %s", #condition, vmip->message())

static const vmip_api *vmip;
static const double X[] = {1, 1, 1, -1}, D[] = {3.5, 2.5}, WEIGHTS[] = {2, 2};

struct Context {
    vmip_solver *solver = nullptr;
    int code = 0, reentry = 0, with_gil = 0, calls = 0;
};

static bool near(const double *x, double first, double second)
{
    return std::fabs(x[0] - first) < 1e-7 && std::fabs(x[1] - second) < 1e-7;
}

static bool solves_to(vmip_solver *solver, double first, double second)
{
    double x[2];
    return vmip->solve(solver, 1e-10, 10000, INFINITY) == VMIP_SOLVED &&
           vmip->get(solver, VMIP_X, 2, x) == VMIP_OK && near(x, first, second);
}

static int shrink(ptrdiff_t n, const double *v, double step, double *out, void *pointer)
{
    Context *context = static_cast<Context *>(pointer);
    for (ptrdiff_t i = 0; i < n; i++)
        out[i] = std::copysign(std::fmax(std::fabs(v[i]) - 2 * step, 0), v[i]);
    context->with_gil += PyGILState_Check();
    context->reentry = vmip->solve(context->solver, 1e-6, 10, INFINITY);
    context->calls++;
    return context->code;
}

static int multiply(ptrdiff_t, const double *x, ptrdiff_t, double *out, void *code)
{
    out[0] = x[0] + x[1];
    out[1] = x[0] - x[1];
    return code ? *static_cast<int *>(code) : 0;
}

static int copy(ptrdiff_t n, const double *x, ptrdiff_t, double *out, void *)
{
    std::memcpy(out, x, n * sizeof(double));
    return 0;
}

// Takes over the two handles, which the solver outlives.
static int lasso(vmip_function *f, vmip_matrix *matrix, vmip_solver **solver)
{
    vmip_function *g = nullptr;
    int code = vmip->least_squares(matrix, D, &g);
    vmip->release(matrix);
    if (!code) code = vmip->setup(f, g, nullptr, nullptr, nullptr, solver);
    vmip->release(f);
    vmip->release(g);
    return code;
}

static PyObject *updates(PyObject *, PyObject *)
{
    const int starts[] = {0, 2, 4}, indices[] = {0, 1, 0, 1};
    const double small[] = {0.5, 0.5}, d[] = {1, -1}, b[] = {0, -1}, bad[] = {1, NAN};
    for (int form = 0; form < 3; form++) {
        vmip_matrix *matrix;
        vmip_function *f;
        vmip_solver *solver;
        double numbers[2];
        CHECK(!(form == 0   ? vmip->dense(2, 2, X, &matrix)
                : form == 1 ? vmip->sparse(2, 2, starts, indices, X, &matrix)
                            : vmip->linear_map(2, 2, multiply, multiply, nullptr, &matrix)));
        CHECK(!vmip->l1(2, WEIGHTS, &f) && !lasso(f, matrix, &solver));
        CHECK(vmip->solve(solver, 1e-10, 1, INFINITY) == VMIP_MAX_ITER);
        CHECK(vmip->solve(solver, 1e-10, 100, 0) == VMIP_TIME_LIMIT);
        CHECK(solves_to(solver, 2, 0));
        CHECK(!vmip->get(solver, VMIP_RESIDUALS, 2, numbers) && numbers[1] <= 1e-10);
        CHECK(!vmip->get(solver, VMIP_MULTIPLIER, 2, numbers) && near(numbers, 2, 1));
        CHECK(solves_to(solver, 2, 0));
        CHECK(!vmip->get(solver, VMIP_ITERATIONS, 1, numbers) && numbers[0] <= 2);
        CHECK(vmip->update(solver, VMIP_VECTOR_F, 2, d) == VMIP_INVALID);
        CHECK(vmip->update(solver, VMIP_VECTOR_G, 2, bad) == VMIP_INVALID);
        CHECK(vmip->update(solver, VMIP_VECTOR_B, 1, b) == VMIP_INVALID);
        CHECK(solves_to(solver, 2, 0));
        CHECK(!vmip->update(solver, VMIP_VECTOR_F, 2, small) && solves_to(solver, 2.75, 0.25));
        CHECK(!vmip->update(solver, VMIP_VECTOR_G, 2, d) && solves_to(solver, 0, 0.75));
        CHECK(!vmip->update(solver, VMIP_VECTOR_B, 2, b) && solves_to(solver, 0, 0));
        vmip->release(solver);
    }
    Py_RETURN_NONE;
}

static PyObject *box_qp(PyObject *, PyObject *)
{
    const double values[] = {2, 1, 1, 2}, q[] = {-3, -3}, next[] = {3, -3}, lower[] = {0, 0};
    vmip_matrix *P;
    vmip_function *f, *g;
    vmip_solver *solver;
    CHECK(!vmip->dense(2, 2, values, &P) && !vmip->quadratic(P, q, &g));
    CHECK(!vmip->box(2, lower, nullptr, &f) && !vmip->setup(f, g, nullptr, nullptr, lower, &solver));
    CHECK(solves_to(solver, 1, 1));
    CHECK(!vmip->update(solver, VMIP_VECTOR_G, 2, next) && solves_to(solver, 0, 1.5));
    CHECK(vmip->update(solver, VMIP_VECTOR_F, 2, lower) == VMIP_INVALID);
    for (void *handle : {(void *)P, (void *)f, (void *)g, (void *)solver})
        vmip->release(handle);
    Py_RETURN_NONE;
}

// This thread keeps the GIL throughout, so the other would hang if it ever asked for it.
static PyObject *foreign_thread(PyObject *, PyObject *)
{
    Context context;
    vmip_matrix *matrix;
    vmip_function *f;
    const double d[] = {5, 1};
    int failure = 0, calls = 0;
    bool solved = false;
    CHECK(!vmip->linear_map(2, 2, multiply, multiply, nullptr, &matrix));
    CHECK(!vmip->custom(2, shrink, nullptr, &context, &f) && !lasso(f, matrix, &context.solver));
    std::thread([&] {
        context.code = 7;
        failure = vmip->solve(context.solver, 1e-10, 10000, INFINITY);
        calls = context.calls;
        context.code = 0;
        solved = solves_to(context.solver, 2, 0) &&
                 !vmip->update(context.solver, VMIP_VECTOR_G, 2, d) &&
                 solves_to(context.solver, 2, 1);
    }).join();
    CHECK(failure == VMIP_CALLBACK_FAILED && calls == 1);
    CHECK(solved && context.with_gil == 0 && context.reentry == VMIP_BUSY);
    vmip->release(context.solver);
    Py_RETURN_NONE;
}

static PyObject *refusals(PyObject *, PyObject *)
{
    const double bad[] = {1, NAN, 0, 1};
    const int starts[] = {0, 1, 2}, indices[] = {0, 2};
    int code = 1;
    vmip_matrix *matrix;
    vmip_function *f, *g;
    vmip_solver *solver;
    CHECK(vmip->dense(2, 2, bad, &matrix) == VMIP_INVALID && std::strstr(vmip->message(), "NaN"));
    CHECK(vmip->dense(-2, 2, X, &matrix) == VMIP_INVALID);
    CHECK(vmip->dense(2, 2, nullptr, &matrix) == VMIP_INVALID);
    CHECK(vmip->dense(2, 2, X, nullptr) == VMIP_INVALID);
    CHECK(vmip->sparse(2, 2, starts, indices, X, &matrix) == VMIP_INVALID);
    CHECK(vmip->custom(2, nullptr, nullptr, nullptr, &f) == VMIP_INVALID);
    CHECK(vmip->solve(nullptr, 1e-6, 10, 1) == VMIP_INVALID);

    CHECK(!vmip->l1(2, WEIGHTS, &f) && !vmip->linear_map(2, 2, multiply, copy, nullptr, &matrix));
    CHECK(lasso(f, matrix, &solver) == VMIP_INVALID && std::strstr(vmip->message(), "adjoint"));
    CHECK(!vmip->l1(2, WEIGHTS, &f) && !vmip->linear_map(2, 2, multiply, multiply, &code, &matrix));
    CHECK(lasso(f, matrix, &solver) == VMIP_CALLBACK_FAILED);
    CHECK(!vmip->l1(1, WEIGHTS, &f) && !vmip->dense(2, 2, X, &matrix));
    CHECK(!vmip->quadratic(matrix, D, &g));
    CHECK(vmip->setup(g, g, nullptr, nullptr, nullptr, &solver) == VMIP_INVALID);
    CHECK(std::strstr(vmip->message(), "not convex"));
    CHECK(vmip->solve(reinterpret_cast<vmip_solver *>(f), 1e-6, 10, 1) == VMIP_INVALID);
    CHECK(lasso(f, matrix, &solver) == VMIP_INVALID && std::strstr(vmip->message(), "rows"));
    vmip->release(g);
    CHECK(!PyErr_Occurred());
    Py_RETURN_NONE;
}

static PyObject *cholesky(PyObject *, PyObject *)
{
    double L[] = {3, 0, NAN, NAN, 1, NAN}, x[] = {33, 13};
    const double v[] = {4, 2}, large[] = {6, 0};
    CHECK(!vmip->cholesky_update(2, L, 3, v) && near(L, 5, 1.6));
    CHECK(vmip->cholesky_downdate(2, L, 3, large) == VMIP_NOT_DEFINITE && near(L, 5, 1.6));
    CHECK(!vmip->cholesky_solve(2, L, 3, x) && near(x, 1, 1));
    CHECK(!vmip->cholesky_downdate(2, L, 3, v) && near(L, 3, 0) && std::fabs(L[4] - 1) < 1e-12);
    CHECK(vmip->cholesky_update(2, L, 1, v) == VMIP_INVALID);
    Py_RETURN_NONE;
}

// An infeasible problem runs until Ctrl-C, which Python then raises.
static PyObject *interrupted(PyObject *, PyObject *outcome)
{
    const double one[] = {1}, zero[] = {0};
    vmip_function *f, *g;
    vmip_solver *solver;
    CHECK(!vmip->box(1, one, nullptr, &f) && !vmip->box(1, nullptr, zero, &g));
    CHECK(!vmip->setup(f, g, nullptr, nullptr, nullptr, &solver));
    vmip->release(f);
    vmip->release(g);
    std::raise(SIGINT);
    int code = vmip->solve(solver, 0, PTRDIFF_MAX, 60);
    vmip->release(solver);
    PyList_Append(outcome, code == VMIP_INTERRUPTED ? Py_True : Py_False);
    Py_RETURN_NONE;
}

// With P = [2 1; 1 2], x1 + x2 <= 1 and the bounds are met in turn.
static PyObject *qp(PyObject *, PyObject *)
{
    const double first[] = {2, 1, 1, 2}, second[] = {4, 1, 1, 4}, concave[] = {1, 2, 2, 1};
    const double q[] = {-3, -3}, rows[] = {1, 1, 1, 0}, u[] = {1, INFINITY}, tight[] = {1, 0.25};
    const double loose[] = {9, 9}, above[] = {2, 0}, nans[] = {NAN, 0};
    double y[2], number;
    vmip_matrix *P, *A;
    vmip_solver *solver;
    CHECK(!vmip->dense(2, 2, first, &P) && !vmip->dense(2, 2, rows, &A));
    CHECK(!vmip->qp_setup(2, P, q, A, nullptr, u, &solver));
    vmip->release(P);
    vmip->release(A);
    CHECK(solves_to(solver, 0.5, 0.5));
    CHECK(!vmip->get(solver, VMIP_MULTIPLIER, 2, y) && near(y, 1.5, 0));
    CHECK(!vmip->get(solver, VMIP_OBJECTIVE, 1, &number) && std::fabs(number + 2.25) < 1e-12);
    CHECK(vmip->get(solver, VMIP_CERTIFICATE, 2, y) == VMIP_INVALID);
    CHECK(vmip->get(solver, VMIP_Y, 2, y) == VMIP_INVALID);
    CHECK(vmip->update(solver, VMIP_VECTOR_G, 2, q) == VMIP_INVALID);

    // This thread keeps the GIL, so the other one would wait for ever if it needed that.
    bool solved = false;
    std::thread([&] {
        solved = !vmip->qp_update(solver, nullptr, nullptr, nullptr, nullptr, tight) &&
                 solves_to(solver, 0.25, 0.75);
    }).join();
    CHECK(solved);

    CHECK(vmip->qp_update(solver, nullptr, nans, nullptr, nullptr, loose) == VMIP_INVALID);
    CHECK(vmip->qp_update(solver, nullptr, nullptr, nullptr, above, nullptr) == VMIP_INVALID);
    CHECK(!vmip->dense(2, 2, concave, &P));
    CHECK(vmip->qp_update(solver, P, nullptr, nullptr, nullptr, loose) == VMIP_INVALID);
    vmip->release(P);
    CHECK(std::strstr(vmip->message(), "not convex") && solves_to(solver, 0.25, 0.75));
    CHECK(!vmip->dense(2, 2, second, &P));
    CHECK(!vmip->qp_update(solver, P, nullptr, nullptr, nullptr, loose));
    vmip->release(P);
    CHECK(solves_to(solver, 0.6, 0.6));
    CHECK(!vmip->linear_map(2, 2, multiply, multiply, nullptr, &A));
    CHECK(!vmip->qp_update(solver, nullptr, nullptr, A, nullptr, u));
    vmip->release(A);
    CHECK(solves_to(solver, 0.5, 0.5));
    vmip->release(solver);
    Py_RETURN_NONE;
}

static PyObject *certificates(PyObject *, PyObject *)
{
    const int starts[] = {0, 1, 2}, columns[] = {0, 0};
    const double ones[] = {1, 1}, l[] = {-INFINITY, 1}, u[] = {0, INFINITY}, down[] = {0, -1};
    const double zeros[] = {0, 0};
    double v[2], objective;
    vmip_matrix *A;
    vmip_solver *solver;
    CHECK(!vmip->sparse(2, 1, starts, columns, ones, &A));
    CHECK(!vmip->qp_setup(1, nullptr, ones, A, l, u, &solver));
    CHECK(vmip->qp_setup(2, nullptr, ones, A, l, u, &solver) == VMIP_INVALID);
    vmip->release(A);
    CHECK(vmip->solve(solver, 1e-6, 1000, INFINITY) == VMIP_INFEASIBLE);
    CHECK(!vmip->get(solver, VMIP_CERTIFICATE, 2, v) && near(v, 1, -1));
    vmip->release(solver);

    CHECK(!vmip->qp_setup(2, nullptr, down, nullptr, zeros, nullptr, &solver));
    CHECK(vmip->solve(solver, 1e-6, 1000, 60) == VMIP_UNBOUNDED);
    CHECK(!vmip->get(solver, VMIP_CERTIFICATE, 2, v) && v[0] >= 0 && v[1] > 0);
    CHECK(!vmip->get(solver, VMIP_OBJECTIVE, 1, &objective) && objective == -INFINITY);
    CHECK(!vmip->qp_update(solver, nullptr, ones, nullptr, nullptr, nullptr));
    CHECK(solves_to(solver, 0, 0));
    vmip->release(solver);
    Py_RETURN_NONE;
}

// An extension that was compiled against version 1 finds each of its entries where it was.
static_assert(offsetof(vmip_api, setup) == 11 * sizeof(void *), "the table only grows");
static_assert(offsetof(vmip_api, cholesky_solve) == 17 * sizeof(void *), "the table only grows");

static PyMethodDef methods[] = {
    {"qp", qp, METH_NOARGS},
    {"certificates", certificates, METH_NOARGS},
    {"updates", updates, METH_NOARGS},
    {"box_qp", box_qp, METH_NOARGS},
    {"foreign_thread", foreign_thread, METH_NOARGS},
    {"refusals", refusals, METH_NOARGS},
    {"cholesky", cholesky, METH_NOARGS},
    {"interrupted", interrupted, METH_O},
    {nullptr},
};
static PyModuleDef module = {PyModuleDef_HEAD_INIT, "checks", nullptr, -1, methods};

PyMODINIT_FUNC PyInit_checks(void)
{
    vmip = vmip_import();
    return vmip ? PyModule_Create(&module) : nullptr;
}
