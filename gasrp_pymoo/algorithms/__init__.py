"""The pymoo algorithms, the archive, the neighbourhood search and the two steps."""
