"""One module a solver, found by its file name. Each defines:

PACKAGE            the distribution to install
RESERVED_OPTIONS   native options that rsp sets, or that would void a proof
describe()         what the licence allows; raises SolverError if the solver cannot run
option_problem()   what is wrong with a native option, or None
solve()            run a `Job`, and return an `Outcome`
"""
