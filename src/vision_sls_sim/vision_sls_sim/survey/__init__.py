"""A simulated recording of a room, to train a model from."""
