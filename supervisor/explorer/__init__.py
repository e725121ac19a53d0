"""The explorer: a model search that runs the protocols' own code in every order of events."""
