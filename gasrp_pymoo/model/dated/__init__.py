"""One case through time, which case files and Python both produce, and what it is as of a date."""
