"""A simulated TurtleBot 4 in a furnished room."""
