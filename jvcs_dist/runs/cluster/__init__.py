"""Places to run actors: Ray, and this process."""
