"""The instance: its records, their validation, and arrays of its prices and capacity rules."""
