"""The invasion graph of a set of species, and whether the set is permanent."""
