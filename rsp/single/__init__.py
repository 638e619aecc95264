"""RSP-1: one demand, and no capacity rule but that a channel must fit its volume."""
