"""Richness against area, over all combinations of plots."""
