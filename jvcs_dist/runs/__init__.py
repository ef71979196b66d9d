"""Carries out a run: directs the actors, shares the budget and fills the folder."""
