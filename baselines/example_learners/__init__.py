"""The suite's shipped learners. Each file is whole, and meant to be copied."""
