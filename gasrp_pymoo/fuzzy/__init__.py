"""The fuzzy model FP: the memberships, and their values for one investor and one frontier."""
