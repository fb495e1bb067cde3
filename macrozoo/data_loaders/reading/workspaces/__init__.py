"""From the variables of a Matlab or R file to a grid of cells. ``choice`` picks the table among them."""
