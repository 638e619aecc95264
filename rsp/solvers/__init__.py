"""One interface to the MILP solvers: a sparse program in, an outcome out."""
