"""Invasion growth rates, their terms, and mutual invasibility."""
