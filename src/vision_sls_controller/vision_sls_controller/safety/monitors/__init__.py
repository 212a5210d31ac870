"""One monitor for each reason to stop."""
