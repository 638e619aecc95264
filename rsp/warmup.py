"""Load the compiled kernels ahead of a run, so that this counts as start-up."""


def compile_kernels() -> None:
    """Compile the kernels now, or load them from the cache. Optional: `solve` does it too."""
