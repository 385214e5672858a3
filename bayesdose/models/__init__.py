"""Dose-toxicity models: each has a prior, a PyMC form and an exact twin."""
