"""Compiled ways to take one block's step: what the public metrics become."""
