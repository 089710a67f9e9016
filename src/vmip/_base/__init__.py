"""Checking input, options, results, progress and storage. It imports no other part of vmip."""
