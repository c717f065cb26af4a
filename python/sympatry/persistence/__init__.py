"""Yearly dynamics: who persists, projections, and the mechanisms of coexistence."""
