"""One linear program for each demand: the paper's Algorithm 1, and the window LP."""
