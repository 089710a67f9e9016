"""The linear system of the y-step, with a penalty for each row. ADMM and the barrier share it."""
