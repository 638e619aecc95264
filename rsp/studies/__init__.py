"""Many runs with statistics: comparisons, and the paper's experiments."""
