"""Comparison studies: cases x algorithms x seeds under one budget. ``gasrp_pymoo.compare`` runs one."""

from gasrp_pymoo.study.outcome import Study, load_study

__all__ = ["Study", "load_study"]
