"""Local search over routes and channels, with overloads priced instead of forbidden."""
