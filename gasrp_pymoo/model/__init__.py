"""Frozen values: the market, the hard constraints, the goal and the preferences (sections 2.1 to 2.3)."""
