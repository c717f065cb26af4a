"""The tables of a coexistence–area analysis."""
