"""Backward induction over every state."""
