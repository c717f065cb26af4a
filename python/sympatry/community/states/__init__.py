"""Every end state of one community, without a census of its subsets."""
