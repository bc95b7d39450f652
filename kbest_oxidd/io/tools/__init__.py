"""An adapter for each modelling tool. None imports its tool until it is handed one of its models."""
