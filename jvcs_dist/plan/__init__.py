"""A plan as people follow it: what to do after what has happened, and why."""
