"""The LP relaxation by a first-order method, and the valid bounds that its potentials give."""
