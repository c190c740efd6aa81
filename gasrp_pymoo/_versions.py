"""The versions that a result depends on."""

import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version

_PACKAGES = ("gasrp-pymoo", "pymoo", "cvxopt", "numba", "numpy", "pandas", "scipy")


def installed_versions() -> dict[str, str]:
    """Python's version, and those of the packages that do the computing."""
    return dict(_lookup())


@cache
def _lookup() -> dict[str, str]:
    versions = {}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):  # imported from a checkout that is not installed
            versions[package] = version(package)
    return versions | {"python": platform.python_version()}
