"""min g(y) + f(Ay) for a quadratic g and a polyhedral f: its parts, and its test."""
