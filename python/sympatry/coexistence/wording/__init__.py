"""What a coexistence–area analysis says in plain words: findings, cautions and methods."""
