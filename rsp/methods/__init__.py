"""The solving methods. Each works through a `Run`."""
