/* The C interface of vmip, for C and C++ extensions of Python. Cython has it as vmip.capi.
 *
 *     const vmip_api *vmip = vmip_import();      once, with the GIL; there is nothing to link
 *
 * Every entry of the table may be called from any thread, with or without the GIL. Those that
 * make or release a handle take it for themselves. The others do not need it.
 *
 * This is a binary contract: later versions only append to the table and to the enumerations.
 */
#ifndef VMIP_H
#define VMIP_H

#include <Python.h>
#include <stddef.h>

#define VMIP_API_VERSION 1

#ifdef __cplusplus
extern "C" {
#endif

/* Failures are negative, and `message` explains them. `solve` returns a positive status. */
enum {
    VMIP_OK = 0,
    VMIP_SOLVED = 1,
    VMIP_MAX_ITER = 2,
    VMIP_TIME_LIMIT = 3,
    VMIP_NUMERICAL_ERROR = 7,
    VMIP_INVALID = -1,         /* an argument was refused, and nothing has changed */
    VMIP_NO_MEMORY = -2,
    VMIP_BUSY = -3,            /* another thread is in this solver, or this is its callback */
    VMIP_CALLBACK_FAILED = -4,
    VMIP_INTERRUPTED = -5,     /* Ctrl-C; Python raises KeyboardInterrupt when it next runs */
    VMIP_NOT_DEFINITE = -6     /* a downdate was refused, and the factor is as it was */
};

/* What `update` replaces. A function's vector is its weights, its d or its q. */
enum { VMIP_VECTOR_F = 1, VMIP_VECTOR_G = 2, VMIP_VECTOR_B = 3 };

/* What `get` reads. The residuals are two numbers, primal and dual, and the iterations one. */
enum { VMIP_X = 11, VMIP_Y = 12, VMIP_MULTIPLIER = 13, VMIP_RESIDUALS = 14, VMIP_ITERATIONS = 15 };

typedef struct vmip_matrix vmip_matrix;
typedef struct vmip_function vmip_function;
typedef struct vmip_solver vmip_solver;

/* Callbacks return 0, or anything else to end the solve. `out` never overlaps the input.
 * A map writes m numbers that follow from n. A prox writes the minimizer of
 * h(x) + |x - v|^2 / (2 step). */
typedef int (*vmip_map)(ptrdiff_t n, const double *x, ptrdiff_t m, double *out, void *context);
typedef int (*vmip_prox)(ptrdiff_t n, const double *v, double step, double *out, void *context);

typedef struct vmip_api {
    int version;

    /* The reason for this thread's last failure, in UTF-8. */
    const char *(*message)(void);
    /* Release any handle, or NULL. What was made from it lives on. */
    void (*release)(void *handle);

    /* Matrices. Arrays are copied: a dense one is row-major, and a sparse one is CSR. */
    int (*dense)(ptrdiff_t rows, ptrdiff_t columns, const double *values, vmip_matrix **out);
    int (*sparse)(ptrdiff_t rows, ptrdiff_t columns, const int *starts, const int *indices,
                  const double *values, vmip_matrix **out);
    int (*linear_map)(ptrdiff_t rows, ptrdiff_t columns, vmip_map apply, vmip_map adjoint,
                      void *context, vmip_matrix **out);

    /* Functions, as in vmip.functions. A NULL bound is none; `custom` needs one of its two. */
    int (*l1)(ptrdiff_t n, const double *weights, vmip_function **out);
    int (*box)(ptrdiff_t n, const double *lower, const double *upper, vmip_function **out);
    int (*least_squares)(const vmip_matrix *X, const double *d, vmip_function **out);
    int (*quadratic)(const vmip_matrix *P, const double *q, vmip_function **out);
    int (*custom)(ptrdiff_t n, vmip_prox prox, vmip_map gradient, void *context,
                  vmip_function **out);

    /* min f(x) + g(y) subject to Ax + By = b. NULL stands for A = I, B = -I or b = 0. */
    int (*setup)(const vmip_function *f, const vmip_function *g, const vmip_matrix *A,
                 const vmip_matrix *B, const double *b, vmip_solver **out);
    /* Replace a vector of n entries, and keep the factorizations. */
    int (*update)(vmip_solver *solver, int vector, ptrdiff_t n, const double *values);
    /* Run ADMM from the last answer. The time limit is in seconds, and may be INFINITY. */
    int (*solve)(vmip_solver *solver, double tol, ptrdiff_t max_iter, double time_limit);
    /* Copy n entries of the answer, or of the best point that the last solve saw. */
    int (*get)(vmip_solver *solver, int part, ptrdiff_t n, double *out);

    /* L is a lower Cholesky factor in column-major order (or an upper one in row-major order),
     * with the leading dimension `lead`. It becomes the factor of LL' + vv', or of LL' - vv'. */
    int (*cholesky_update)(ptrdiff_t n, double *L, ptrdiff_t lead, const double *v);
    int (*cholesky_downdate)(ptrdiff_t n, double *L, ptrdiff_t lead, const double *v);
    /* x becomes the solution z of LL'z = x. */
    int (*cholesky_solve)(ptrdiff_t n, const double *L, ptrdiff_t lead, double *x);
} vmip_api;

/* Return the table, which lives as long as the process; or NULL, with a Python exception set. */
static inline const vmip_api *vmip_import(void)
{
    const vmip_api *api = NULL;
    PyObject *module = PyImport_ImportModule("vmip._capi.table");
    PyObject *capsule = module ? PyObject_GetAttrString(module, "capsule") : NULL;
    if (capsule)
        api = (const vmip_api *)PyCapsule_GetPointer(capsule, "vmip_api");
    Py_XDECREF(capsule);
    Py_XDECREF(module);
    if (api && api->version < VMIP_API_VERSION) {
        PyErr_Format(PyExc_ImportError,
                     "this extension needs version %d of vmip's C interface, and the installed "
                     "vmip has version %d; upgrade vmip", VMIP_API_VERSION, api->version);
        return NULL;
    }
    return api;
}

#ifdef __cplusplus
}
#endif

#endif
