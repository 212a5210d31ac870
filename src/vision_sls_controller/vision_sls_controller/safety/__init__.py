"""Whether a plan may be followed, and each reason to stop following it."""
