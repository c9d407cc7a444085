"""A result against a rotation profile, or against another result."""
