"""Fast evaluation of CasADi expressions, and bounds on them over a box."""
