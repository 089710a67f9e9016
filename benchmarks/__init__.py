"""asv benchmarks, and under `peers` the comparison with other libraries."""
