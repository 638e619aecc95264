"""Solve and check one instance: pick the method, run it, check its plan."""
