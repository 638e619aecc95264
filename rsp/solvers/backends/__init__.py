"""One module a solver, found by its file name. Each defines:

PACKAGE            the distribution to install
RESERVED_OPTIONS   native options to refuse: those that rsp sets, or that change the problem
describe()         what the licence allows; raises SolverError if the solver cannot run
option_problem()   what is wrong with a native option, or None
solve()            run a `Job`, and return an `Outcome`

and should define, since otherwise every option that is not reserved is trusted:

is_harmless()      whether a native option, with its value, leaves the solver's proofs true

An installed package adds such a module by an entry point in the group `rsp.solvers`.
"""
