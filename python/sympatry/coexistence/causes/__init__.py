"""Why the curve rises: the share of each way in which plots differ."""
