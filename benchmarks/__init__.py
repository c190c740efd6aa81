"""Speed, memory and quality, as ratios within one run. ``python -m benchmarks`` runs them all."""
