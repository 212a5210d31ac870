"""Sequential convex programming from one initial guess: the iteration, its QP and its duals."""
