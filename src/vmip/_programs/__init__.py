"""min g(y) + f(Ay) for a quadratic g: what QPs, structured penalties and signals share."""
