"""Exact inference: a network compiled to an arithmetic circuit."""
