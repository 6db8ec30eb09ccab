"""Many evaluations at once. Each folder is imported by itself, when its command runs."""
