"""Compiled building blocks, shared by the single-flow and the multi-flow search."""
