"""Tells whether another ordinary user could have written a file or folder that holds code."""

import contextlib
import functools
import os
import stat
from pathlib import Path

from longword.files.atomic import extended_attributes

_NOBODY = 65534  # inside a user namespace, the owner of every outsider's file, root's too


def is_trusted(file: Path | int) -> bool:
    """Tell whether only trusted users can write to this path or descriptor."""
    if not hasattr(os, "geteuid"):
        return True
    status = os.stat(file)
    return status.st_uid in _trusted_users() and not _is_shared(file, status)


def has_trusted_path(folder: Path) -> bool:
    """Tell whether no other user can put something else in the place of what is made in `folder`."""
    folder, home = folder.resolve(), Path(os.path.expanduser("~")).resolve()
    for step in (folder, *folder.parents):
        if folder.is_relative_to(home) and step in home.parents:  # whoever can replace the home can run code already
            break
        status = step.stat()
        if status.st_uid not in _trusted_users() and (step == folder or status.st_uid != _NOBODY):
            return False
        if _is_shared(step, status) and not status.st_mode & stat.S_ISVTX:
            return False
    return True


def _is_shared(file: Path | int, status: os.stat_result) -> bool:
    """Tell whether anyone but the owner may write. With an access list, the group's bits stand for all on the list."""
    if status.st_mode & stat.S_IWOTH:
        return True
    return bool(status.st_mode & stat.S_IWGRP) and (
        not _is_personal(status.st_gid, status.st_uid) or "system.posix_acl_access" in extended_attributes(file)
    )


def _trusted_users() -> set[int]:
    """List root, this user and whoever installed Longword, who could as well change its source."""
    return {0, os.geteuid(), *{os.stat(__file__).st_uid} - {_NOBODY}}


@functools.cache
def _is_personal(group: int, user: int) -> bool:
    """Tell whether the group is the user's alone.

    Systems with a umask of 002 give each user a group of the same name, or in a container of the same number.
    """
    import grp
    import pwd

    with contextlib.suppress(KeyError):
        entry, name = grp.getgrgid(group), pwd.getpwuid(user).pw_name
        return entry.gr_name == name and set(entry.gr_mem) <= {name}
    return group == user
