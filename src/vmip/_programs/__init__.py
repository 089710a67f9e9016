"""Solvers of min g(y) + f(Ay), which QPs, structured penalties and signals share."""
