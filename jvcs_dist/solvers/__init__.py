"""Finds strategies: by tree search, or exactly by backward induction."""
