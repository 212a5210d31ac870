"""Monte Carlo evaluation, as in the paper."""
