"""Multinomial regression, as a single task with a coefficient for each class and feature."""
