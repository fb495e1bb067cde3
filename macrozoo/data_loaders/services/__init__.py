"""Brazil's public data services, on one HTTP layer."""
