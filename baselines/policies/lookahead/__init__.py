"""The policy `lookahead`. docs/policies.md explains the method."""
