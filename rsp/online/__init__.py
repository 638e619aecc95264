"""Routing without foresight."""
