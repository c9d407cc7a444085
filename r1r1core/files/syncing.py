"""Getting files and their names onto the disk. A rename may otherwise outlast its file's data."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# Windows opens no folders, and some network file systems sync none.
_CANNOT_SYNC = (errno.EACCES, errno.EBADF, errno.EINVAL, errno.ENOSYS, errno.ENOTSUP)
_AT_ONCE = 16  # a file system serves the syncs that wait together with one commit


def sync(path: str | Path) -> None:
    """Return once a file's data, or a folder's names, would outlast a power cut."""
    writable = os.name == "nt"  # which Windows demands of a file that is synced
    try:
        descriptor = os.open(path, os.O_RDWR if writable else os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


def sync_all(path: Path) -> None:
    """Sync a file, or a folder with all in it."""
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        list(pool.map(sync, [path, *path.rglob("*")]))


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, and sync the names of those that are new."""
    missing = [one for one in (folder, *folder.parents) if not one.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for one in missing:
        sync(one.parent)
