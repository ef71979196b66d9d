"""A strategy's graph: unfolding, valuing, replaying and simplifying it."""
