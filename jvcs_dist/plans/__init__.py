"""Plans of every kind: how they choose a step, what they earn, and why."""
