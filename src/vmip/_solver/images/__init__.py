"""Total variation on a grid: ADMM for it, and its duality gaps."""
