"""Regression with a penalty or constraints on Dw, or a robust loss, as min g(w) + f(Kw)."""
