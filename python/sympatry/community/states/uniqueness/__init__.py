"""Finds one state, and proves that there is no other, where that needs no search."""
