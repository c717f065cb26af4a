"""What an analysis says in words: findings, cautions and its methods."""
