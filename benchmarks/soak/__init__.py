"""Seeded models that cross every feature with every other, against enumeration and solvers that are not the package's.

A new feature joins in ``models.py``, and a new claim of the package in ``claims.py``.
"""
