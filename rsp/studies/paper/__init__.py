"""The experiments of the paper, for `rsp reproduce`."""
