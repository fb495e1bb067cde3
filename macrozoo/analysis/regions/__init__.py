"""How a national shock lands on regions, and how it spills over between them."""
