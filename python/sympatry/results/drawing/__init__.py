"""What the figures of all results share: their style, their files and the report."""
