"""The full RSP: many demands under capacity rules."""
