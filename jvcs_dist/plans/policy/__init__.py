"""Policies: rules and tables that choose an action in any state, and how they learn."""
