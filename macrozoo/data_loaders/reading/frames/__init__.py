"""From a table to a DataFrame of numbers, with dates and names. ``building`` leads."""
