"""Branch and bound over simple paths, for any program whose columns describe flows."""
