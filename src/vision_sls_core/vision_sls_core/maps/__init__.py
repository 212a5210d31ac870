"""The plane: its map and obstacles, and the poses at which a perception model is valid."""
