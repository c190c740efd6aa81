"""Where compiled code is kept, and whether it can be trusted. Whoever can write a cache can run code in its readers."""

import os
import stat
import sys
from pathlib import Path

from platformdirs import user_cache_path

OWN_FOLDER, OWN_FILE = 0o755, 0o644
"""The most that is allowed in the user's own cache, whatever the umask."""


class NoCache(OSError):
    """There is no folder that may be used. ``strerror`` says why."""

    def __init__(self, cause: str) -> None:
        super().__init__(None, cause)


def users_cache() -> Path:
    """This package's folder in the user's cache, which need not exist."""
    try:
        folder = user_cache_path("gasrp-pymoo", appauthor=False)
    except (RuntimeError, KeyError):
        folder = Path("~")
    if not folder.is_absolute():
        raise NoCache("this user has no home folder")
    return folder


def check_private(folder: Path, root: Path) -> None:
    """Refuse a folder in ``root`` if another user could put files into it, or put another folder in its place.

    Above ``root``, a shared folder such as /tmp will do if its sticky bit keeps each user's entries from the others.
    """
    for each in (folder, *folder.parents):
        try:
            status = each.stat()
        except OSError:
            continue
        if is_open_to_others(status, sticky_suffices=each in root.parents):
            raise NoCache(f"other users can write to {each}")


def is_open_to_others(status: os.stat_result, sticky_suffices: bool = False) -> bool:
    """Whether anyone but this user and the administrator can change a file or a folder.

    Windows has no such bits, and keeps each user's cache folder private by its own access lists.
    """
    if sys.platform == "win32":
        return False
    if status.st_uid not in (0, os.geteuid()):
        return True
    if sticky_suffices and status.st_mode & stat.S_ISVTX:
        return False
    return bool(status.st_mode & stat.S_IWOTH or (status.st_mode & stat.S_IWGRP and not _is_own_group(status.st_gid)))


def _is_own_group(gid: int) -> bool:
    """Many systems give each user a group of the same name, and let that group write by default."""
    import grp
    import pwd

    try:
        group, user = grp.getgrgid(gid), pwd.getpwuid(os.geteuid())
    except KeyError:
        return False
    return group.gr_name == user.pw_name and set(group.gr_mem) <= {user.pw_name}
