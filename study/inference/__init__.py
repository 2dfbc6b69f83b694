"""From observations and priors to likelihoods and weights, on arrays. Private."""
