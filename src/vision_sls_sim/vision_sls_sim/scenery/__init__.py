"""What worlds are built from and drawn with."""
