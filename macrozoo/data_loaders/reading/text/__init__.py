"""From the bytes of a text file to a grid of cells. ``decoding`` comes first, and then ``delimited``."""
