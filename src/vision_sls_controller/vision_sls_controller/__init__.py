"""Plans and observations to velocity commands, and the decision to stop."""
