"""The plane: its obstacles, and the poses at which a perception model is valid."""
