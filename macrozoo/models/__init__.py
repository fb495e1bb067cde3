"""The models: validation, priors, NumPyro programs and labelled results."""
