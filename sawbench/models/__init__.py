"""Device models: from a Device to the Y-parameters of its die."""
