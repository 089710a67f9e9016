"""Set a problem up for ADMM or the barrier, choose between them, and keep it across updates."""
