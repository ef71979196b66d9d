"""A campaign under way: its record, and the page on which people follow it."""
