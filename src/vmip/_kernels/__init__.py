"""Compiled values, proxes and gradients of the public functions."""
