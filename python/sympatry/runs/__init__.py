"""Long work: its pieces, their checkpoints, and its progress."""
