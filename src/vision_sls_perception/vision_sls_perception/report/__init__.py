"""A perception model's report: one page that needs no other file."""
