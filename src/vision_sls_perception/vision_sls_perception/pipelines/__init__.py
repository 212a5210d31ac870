"""What `vision-sls train` and `vision-sls calibrate` do, from end to end."""
