"""The lookup table: its columns, merging and shards."""
