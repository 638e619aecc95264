"""Sizes past which input is refused, before anything of that size is allocated."""

FILE_BYTES = 256 * 2**20
NESTING = 100
ALIASED_YAML_VALUES = 5_000_000

NODES = 200_000
LINKS = 1_000_000
CHANNELS = 4_096
EPOCHS = 1_000_000
DEMANDS = 100_000
LINK_CHANNELS = 20_000_000
CELLS = 500_000_000  # (links or nodes) x channels x epochs
ROUTES = 20_000_000  # demands x epochs

# HiGHS silently drops every constraint once a coefficient reaches 1e15.
NUMBER = 1e12

INTERFERING_PAIRS = 200_000_000
MODEL_VARIABLES = 3_000_000  # of x in one Pyomo model
