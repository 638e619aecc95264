def pytest_make_parametrize_id(val, argname):
    """Archives hold the time of their making, and all workers must give a test the same name."""
    return argname if isinstance(val, bytes) else None
