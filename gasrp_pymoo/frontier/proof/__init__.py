"""Branch and bound on assets, parametric in the return: what stands behind a certificate."""
