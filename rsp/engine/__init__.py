"""The compiled engine: lower bounds by a first-order method, plans by local search."""
