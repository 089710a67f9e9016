# The proxes and losses of one entry, which the kernels and the loops of regression share.
# Each compiles to plain instructions with no branch, so a loop over any of them is vectorized.

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport uint64_t

from vmip._linalg.simd cimport clip


cdef union Bits:
    double real
    uint64_t whole


# A smooth function at one point.
cdef struct Expansion:
    double value, slope, curvature


cdef inline double soft_threshold(double v, double down, double up) noexcept nogil:
    """The prox of max(up · x, −down · x)."""
    return v - clip(v, -down, up)


cdef inline double group_shrinkage(double length, double threshold) noexcept nogil:
    """The factor by which the prox of threshold · ‖x‖ scales a vector of this length."""
    return 1 - threshold / length if length > threshold else 0


cdef inline double positive_root(double b, double c) noexcept nogil:
    """That of t² − bt − c, for c ≥ 0, without cancellation."""
    cdef double total = sqrt(b * b + 4 * c) + fabs(b)
    return total / 2 if b >= 0 else 2 * c / total


cdef inline Expansion huber(double r, double down, double up, double smoothing) noexcept nogil:
    """r² / (2 · smoothing) between the slopes −down and up, and linear beyond them."""
    cdef double free = r / smoothing if r != 0 else 0, slope = clip(free, -down, up)
    return Expansion(slope * (r - smoothing * slope / 2), slope, (slope == free) / smoothing)


cdef inline Expansion logistic(double z, double label) noexcept nogil:
    """log(1 + exp(−label · z)), for a label of ±1."""
    cdef double margin = label * z, odds = exponential(-fabs(z)), likelier = 1 / (1 + odds)
    return Expansion(
        log_one_plus(odds) - (margin if margin < 0 else 0),
        -label * likelier * (1 if margin < 0 else odds),
        odds * likelier * likelier,
    )


cdef inline Expansion poisson(double z, double count) noexcept nogil:
    """exp(z) − count · z."""
    cdef double mean = exponential(z)
    return Expansion(mean - count * z, mean - count, mean)


cdef inline double exponential(double x) noexcept nogil:
    """exp(x) = 2ᵏ exp(r), with Cody and Waite's two-part log 2 and Taylor's series for exp(r)."""
    cdef double rounder = 1.5 * 2.0 ** 52, total = 1, k, r  # adding it leaves k in the low bits
    cdef Bits power
    cdef int order
    power.real = x * 1.4426950408889634 + rounder
    k = power.real - rounder
    r = x - k * 0.6931471803691238 - k * 1.9082149292705877e-10
    for order in range(13, 0, -1):
        total = 1 + total * (r * (1.0 / order))
    power.whole = (power.whole + 1023) << 52
    return 0 if x < -708 else INFINITY if x > 709 else total * power.real


cdef inline double log_one_plus(double t) noexcept nogil:
    """log(1 + t) = k log 2 + 2 artanh(s), for a finite t > −1, and 1 + t = 2ᵏ(1 + s)/(1 − s)."""
    cdef double whole = 1 + t, total = 0, k, s
    cdef Bits mantissa, exponent
    cdef int order
    mantissa.real = whole
    exponent.whole = (mantissa.whole + 0x00095F619980C433ULL) >> 52  # the mantissa ends at √2
    mantissa.whole -= (exponent.whole - 1023) << 52
    exponent.whole |= 0x4330000000000000ULL
    k = exponent.real - (2.0 ** 52 + 1023)
    s = t if k == 0 else mantissa.real - 1
    s /= 2 + s
    for order in range(21, 0, -2):
        total = total * (s * s) + 2.0 / order
    return k * 0.6931471805599453 + s * total
