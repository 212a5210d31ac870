"""One simulated run: what goes wrong in it, its record, and the verdict on it."""
