"""From a goal to the plans that reach it, and seeing them through."""
