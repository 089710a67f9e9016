cpdef double blocked(double multiply_adds) noexcept nogil
cpdef double sparse(double multiply_adds) noexcept nogil
cpdef double callback(double entries) noexcept nogil
cpdef double gram_product(double product) noexcept nogil
cpdef double cholesky(double order) noexcept nogil
cpdef double gram(double rows, double columns) noexcept nogil
cpdef double substitution(double order, double entries) noexcept nogil
cpdef double panel(double height, double width) noexcept nogil
