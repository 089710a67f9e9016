"""Benchmarks for asv, which takes a rise for a regression: a ratio has vmip's time on top."""
