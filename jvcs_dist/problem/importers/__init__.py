"""Builds a problem from the network files and cost sheets of other tools."""
