"""Learns a problem's figures from the records of real units."""
