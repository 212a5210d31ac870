"""The checks of `vision-sls doctor`: of the base, of the camera, and of this computer."""
