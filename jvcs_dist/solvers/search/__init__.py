"""The tree search: one loop, and a file for each of its ingredients."""
