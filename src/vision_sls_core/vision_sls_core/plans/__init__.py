"""A plan, its policy and its certificate, and the hand-over from one plan to the next."""
