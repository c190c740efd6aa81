"""The plots of results. Each takes ``ax=`` and returns the axes."""
