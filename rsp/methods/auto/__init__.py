"""The method `auto`: the engine first, then a solver for what gap is left."""
