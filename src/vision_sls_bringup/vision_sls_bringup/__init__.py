"""Launch files, scenarios and the command line of VISION-SLS."""
