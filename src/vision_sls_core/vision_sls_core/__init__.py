"""What the VISION-SLS nodes share: scenarios, robot models, plans, the policy and its tubes."""
