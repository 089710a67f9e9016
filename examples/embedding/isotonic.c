/* From C: the nearest rising sequence to the data, as
 * min indicator(x >= 0) + |y - d|^2 / 2 subject to x + By = 0, where (By)[i] = y[i] - y[i + 1]. */
#include <vmip.h>

#include <math.h>

static const vmip_api *vmip;

static int project(ptrdiff_t n, const double *v, double step, double *out, void *context)
{
    for (ptrdiff_t i = 0; i < n; i++)
        out[i] = fmax(v[i], 0);
    return 0;
}

static int approach(ptrdiff_t n, const double *y, ptrdiff_t m, double *out, void *data)
{
    for (ptrdiff_t i = 0; i < m; i++)
        out[i] = y[i] - ((const double *)data)[i];
    return 0;
}

static int drops(ptrdiff_t n, const double *y, ptrdiff_t m, double *out, void *context)
{
    for (ptrdiff_t i = 0; i < m; i++)
        out[i] = y[i] - y[i + 1];
    return 0;
}

static int drops_adjoint(ptrdiff_t n, const double *u, ptrdiff_t m, double *out, void *context)
{
    for (ptrdiff_t i = 0; i < m; i++)
        out[i] = (i < n ? u[i] : 0) - (i > 0 ? u[i - 1] : 0);
    return 0;
}

/* Overwrite the data with the fit. This needs no GIL. */
static int fit(ptrdiff_t n, double *data)
{
    vmip_matrix *B = NULL;
    vmip_function *f = NULL, *g = NULL;
    vmip_solver *solver = NULL;
    int code = vmip->linear_map(n - 1, n, drops, drops_adjoint, NULL, &B);
    if (!code) code = vmip->custom(n - 1, project, NULL, NULL, &f);
    if (!code) code = vmip->custom(n, NULL, approach, data, &g);
    if (!code) code = vmip->setup(f, g, NULL, B, NULL, &solver);
    if (!code) code = vmip->solve(solver, 1e-8, 100000, INFINITY);
    if (code == VMIP_SOLVED) code = vmip->get(solver, VMIP_Y, n, data);
    vmip->release(B);
    vmip->release(f);
    vmip->release(g);
    vmip->release(solver);
    return code;
}

static PyObject *fit_in_place(PyObject *module, PyObject *arguments)
{
    Py_buffer data;
    int code;
    if (!PyArg_ParseTuple(arguments, "w*", &data))
        return NULL;
    Py_BEGIN_ALLOW_THREADS
    code = fit(data.len / (Py_ssize_t)sizeof(double), (double *)data.buf);
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&data);
    if (code)
        return PyErr_Format(PyExc_RuntimeError, "%d: %s", code, code < 0 ? vmip->message() : "");
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"fit_in_place", fit_in_place, METH_VARARGS, "Make a float64 vector rise."}, {NULL}};
static PyModuleDef module = {PyModuleDef_HEAD_INIT, "isotonic", NULL, -1, methods};

PyMODINIT_FUNC PyInit_isotonic(void)
{
    vmip = vmip_import();
    return vmip ? PyModule_Create(&module) : NULL;
}
