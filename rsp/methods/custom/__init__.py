"""Solve a Pyomo model as the user left it, by searching restricted parts first."""
