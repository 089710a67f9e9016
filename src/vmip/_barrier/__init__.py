"""The barrier method, which ends a polyhedral solve where ADMM is slow."""
