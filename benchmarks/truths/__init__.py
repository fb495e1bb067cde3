"""Simulators with a fixed, known truth for each model, and what to record of a fit. ``calibration.py`` runs them."""
