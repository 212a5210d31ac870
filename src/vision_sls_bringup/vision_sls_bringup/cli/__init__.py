"""The `vision-sls` command."""
