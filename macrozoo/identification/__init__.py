"""Schemes that name a VAR's shocks. Each is one file, over the base that rotates, weights and labels."""
