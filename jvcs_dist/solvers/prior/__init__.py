"""Estimates of a state's value that steer the search."""
