"""A passive lumped circuit that follows sampled S-parameters across a band."""
