"""Carries out one run, fills its folder, and opens that folder again."""
