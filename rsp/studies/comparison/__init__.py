"""Compare solvers, their configurations and methods on the same instances."""
