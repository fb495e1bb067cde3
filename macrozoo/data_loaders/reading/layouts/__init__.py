"""From a grid to its table: the dates, the header and the body. ``layout`` leads."""
