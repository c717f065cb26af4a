"""The posterior of one species' λ and α: its model and priors, the fast fit, and the sampler."""
