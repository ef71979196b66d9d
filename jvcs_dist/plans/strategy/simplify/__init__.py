"""Smaller strategies of nearly the same value."""
