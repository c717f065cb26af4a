"""Simulated communities with immigration, and what the frequency test makes of them."""
