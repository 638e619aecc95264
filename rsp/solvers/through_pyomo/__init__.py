"""Any solver that Pyomo drives, named `pyomo:NAME`."""
