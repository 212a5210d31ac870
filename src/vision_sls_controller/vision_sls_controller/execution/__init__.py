"""Following one plan, and the state machine that goes from one plan to the next."""
