"""What is to be planned: the scenario, and the bound on its observations' error."""
