"""Reads a command line and Hydra's config files, and says what is to be run."""
