"""A reader for each format of network file. Each returns the nodes as the file has them."""
