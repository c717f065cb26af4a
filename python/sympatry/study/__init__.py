"""A study's design (year, treatment, plot within site), and its α, λ and traits."""
