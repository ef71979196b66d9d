"""Runs the jobs of a sweep side by side, and summarises them."""
