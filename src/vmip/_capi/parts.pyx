"""Handles for matrices and functions. Each is a recipe, so that solvers share no work space."""

from cpython.ref cimport Py_INCREF

from vmip._capi.errors cimport explain
from vmip._linalg.workspace cimport to_array
from vmip._operators.routines cimport compiled
from vmip.capi cimport VMIP_OK, vmip_map, vmip_prox

import numpy as np
from scipy import sparse

from vmip._base.validate import as_count, as_matrix, as_vector
from vmip._kernels.callback import CalledFunction
from vmip._kernels.separable import DiagonalQuadratic
from vmip._kernels.smooth import Composed, QuadraticForm
from vmip._operators import as_operator, require_adjoint
from vmip._operators.definite import as_convex
from vmip._operators.matrices import Callback
from vmip.functions import L1, Box


cdef class MatrixRecipe:
    cdef object shape, entries
    cdef vmip_map apply, adjoint
    cdef void* context

    cdef object compile(self, str name, ErrorFlag flag, bint symmetric=False):
        if self.entries is not None:
            matrix = as_convex(self.entries, name) if symmetric else self.entries
            return as_operator(matrix, name, symmetric=symmetric)
        forward = compiled(name, <void*>self.apply, self.context, flag)
        backward = compiled(name, <void*>self.adjoint, self.context, flag)
        operator = Callback(self.shape, forward, forward if symmetric else backward)
        require_adjoint(operator, name, symmetric)
        return as_convex(operator, name) if symmetric else operator


cdef class FunctionRecipe:
    """One of: a finished `function`; a `matrix` and a `vector`; or callbacks."""

    cdef object function, vector
    cdef MatrixRecipe matrix
    cdef bint is_quadratic_form
    cdef Py_ssize_t size
    cdef vmip_prox prox
    cdef vmip_map gradient
    cdef void* context

    cdef object compile(self, str name, ErrorFlag flag):
        if self.function is not None:
            return self.function._kernel(self.function.size)
        if self.is_quadratic_form:
            return QuadraticForm(self.matrix.compile("P", flag, True), self.vector, 1.0)
        if self.matrix is not None:
            squares = DiagonalQuadratic(len(self.vector), 1.0, self.vector)
            return Composed(squares, self.matrix.compile("X", flag))
        prox = compiled(name, <void*>self.prox, self.context, flag) if self.prox else None
        slope = compiled(name, <void*>self.gradient, self.context, flag) if self.gradient else None
        return CalledFunction(self.size, 1.0, None, prox, slope)


cdef int export(object part, void* out) except -1:
    """Store a new reference as a handle."""
    if not out:
        raise ValueError("out must not be NULL")
    Py_INCREF(part)
    (<void**>out)[0] = <void*>part
    return VMIP_OK


cdef object imported(const void* handle, type kind, str name):
    if not handle or not isinstance(<object>handle, kind):
        raise TypeError(f"{name} is NULL, or a handle of the wrong kind")
    return <object>handle


cdef object copied(const double* values, ptrdiff_t count, str name):
    if not values:
        raise ValueError(f"{name} must not be NULL")
    return to_array(values, as_count(count, f"the length of {name}"))


cdef object compile_matrix(const vmip_matrix* handle, str name, ErrorFlag flag):
    if not handle:
        return None
    return (<MatrixRecipe>imported(handle, MatrixRecipe, name)).compile(name, flag)


cdef object matrix_source(const vmip_matrix* handle, str name, ErrorFlag flag, bint symmetric):
    """Return a matrix's entries, or else its operator; and None for NULL."""
    if not handle:
        return None
    cdef MatrixRecipe recipe = imported(handle, MatrixRecipe, name)
    return recipe.compile(name, flag, symmetric) if recipe.entries is None else recipe.entries


cdef object compile_function(const vmip_function* handle, str name, ErrorFlag flag):
    return (<FunctionRecipe>imported(handle, FunctionRecipe, name)).compile(name, flag)


cdef MatrixRecipe shaped(rows, columns):
    cdef MatrixRecipe recipe = MatrixRecipe()
    recipe.shape = as_count(rows, "rows"), as_count(columns, "columns")
    return recipe


cdef int dense(
    ptrdiff_t rows, ptrdiff_t columns, const double* values, vmip_matrix** out
) noexcept with gil:
    try:
        recipe = shaped(rows, columns)
        entries = copied(values, recipe.shape[0] * recipe.shape[1], "values")
        recipe.entries = as_matrix(entries.reshape(recipe.shape), "values")
        return export(recipe, out)
    except BaseException as error:
        return explain(error)


cdef int compressed(
    ptrdiff_t rows, ptrdiff_t columns, const int* starts, const int* indices, const double* values,
    vmip_matrix** out,
) noexcept with gil:
    try:
        recipe = shaped(rows, columns)
        if not (starts and indices and values) or starts[rows] < 0:
            raise ValueError("starts, indices and values must be the arrays of a CSR matrix")
        matrix = sparse.csr_array(recipe.shape)
        matrix.indptr = np.array(<const int[:rows + 1]>starts)
        if starts[rows]:
            matrix.indices = np.array(<const int[:starts[rows]]>indices)
            matrix.data = to_array(values, starts[rows])
        recipe.entries = as_matrix(matrix, "the matrix")
        return export(recipe, out)
    except BaseException as error:
        return explain(error)


cdef int linear_map(
    ptrdiff_t rows, ptrdiff_t columns, vmip_map apply, vmip_map adjoint, void* context,
    vmip_matrix** out,
) noexcept with gil:
    try:
        if not (apply and adjoint):
            raise ValueError("apply and adjoint must not be NULL")
        recipe = shaped(rows, columns)
        recipe.apply, recipe.adjoint, recipe.context = apply, adjoint, context
        return export(recipe, out)
    except BaseException as error:
        return explain(error)


cdef int l1(ptrdiff_t n, const double* weights, vmip_function** out) noexcept with gil:
    try:
        recipe = FunctionRecipe()
        recipe.function = L1(copied(weights, n, "weights"))
        return export(recipe, out)
    except BaseException as error:
        return explain(error)


cdef int box(
    ptrdiff_t n, const double* lower, const double* upper, vmip_function** out
) noexcept with gil:
    try:
        recipe = FunctionRecipe()
        recipe.function = Box(
            copied(lower, n, "lower") if lower else np.full(as_count(n, "n"), -np.inf),
            copied(upper, n, "upper") if upper else None,
        )
        return export(recipe, out)
    except BaseException as error:
        return explain(error)


cdef FunctionRecipe behind_matrix(const vmip_matrix* matrix, const double* vector, names):
    cdef FunctionRecipe recipe = FunctionRecipe()
    recipe.matrix = imported(matrix, MatrixRecipe, names[0])
    recipe.vector = as_vector(copied(vector, recipe.matrix.shape[0], names[1]), names[1])
    return recipe


cdef int least_squares(
    const vmip_matrix* X, const double* d, vmip_function** out
) noexcept with gil:
    try:
        return export(behind_matrix(X, d, ("X", "d")), out)
    except BaseException as error:
        return explain(error)


cdef int quadratic(const vmip_matrix* P, const double* q, vmip_function** out) noexcept with gil:
    try:
        recipe = behind_matrix(P, q, ("P", "q"))
        if recipe.matrix.shape[0] != recipe.matrix.shape[1]:
            raise ValueError(f"P must be square, not of shape {recipe.matrix.shape}")
        recipe.is_quadratic_form = True
        return export(recipe, out)
    except BaseException as error:
        return explain(error)


cdef int custom(
    ptrdiff_t n, vmip_prox prox, vmip_map gradient, void* context, vmip_function** out
) noexcept with gil:
    try:
        if not (prox or gradient):
            raise ValueError("custom needs a prox, a gradient or both")
        recipe = FunctionRecipe()
        recipe.size, recipe.context = as_count(n, "n"), context
        recipe.prox, recipe.gradient = prox, gradient
        return export(recipe, out)
    except BaseException as error:
        return explain(error)


cdef void fill(vmip_api* table) noexcept:
    table.dense, table.sparse, table.linear_map = dense, compressed, linear_map
    table.l1, table.box, table.custom = l1, box, custom
    table.least_squares, table.quadratic = least_squares, quadratic
