"""The full RSP as a Pyomo model."""
