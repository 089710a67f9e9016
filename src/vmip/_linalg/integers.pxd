# blas_int, the type of every integer that SciPy's BLAS and LAPACK read or write.
# It depends on how SciPy was built, so setup.py writes its definition.
include "blas_int.pxi"
