"""Abundances through the coming years."""
