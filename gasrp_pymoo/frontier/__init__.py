"""Arcs, the tracers, the envelope and the certificate. Nothing here imports pymoo."""
