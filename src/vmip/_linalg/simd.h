/* Compile a function once for each vector instruction set, and choose when the module
   loads. Where the toolchain cannot, the function is compiled once, for the baseline. */
#ifndef VMIP_SIMD_H
#define VMIP_SIMD_H

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define VMIP_CLONES \
    __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
/* A sum is vectorized only if its terms may be added in another order. */
#define VMIP_ANY_ORDER __attribute__((optimize("associative-math", "no-signed-zeros")))
#else
#define VMIP_CLONES
#define VMIP_ANY_ORDER
#endif

#endif
