"""Files that are written whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` only if the block ends well.

    As with a plain write, a link is followed, and a file that is replaced keeps its permissions.
    """
    given = Path(path)
    if given.exists() and not (given.is_file() or given.is_dir()):  # a pipe or a device
        yield given
        return
    target = Path(os.path.realpath(given))
    if not target.parent.is_dir():
        folder = target.parent if given.is_symlink() else given.parent
        raise FileNotFoundError(f"Cannot write {given}: the folder {folder} does not exist.")
    # Beside the target, because a rename is atomic only within one file system.
    temporary = target.with_name(f".{secrets.token_hex(6)}.partial{given.suffix}")
    try:
        # What replaces a file may be private, so it is not open to others while it is written.
        temporary.touch(0o600 if target.exists() else 0o666, exist_ok=False)
        yield temporary
        with temporary.open("r+b") as written:
            os.fsync(written.fileno())
        if target.is_file():
            _copy_permissions(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _copy_permissions(old: Path, new: Path) -> None:
    if hasattr(os, "chown"):
        with suppress(OSError):  # allowed only to a member of the group
            os.chown(new, -1, old.stat().st_gid)
    shutil.copymode(old, new)
