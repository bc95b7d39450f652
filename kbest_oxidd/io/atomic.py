"""Replace a file whole or not at all."""

import errno
import os
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress


def write(path: str | os.PathLike[str], chunks: Iterable[bytes]) -> None:
    """Write the chunks to `path`. After a failure, a kill or a power cut it is as before, or complete.

    As with `open`, a symbolic link is followed, and an existing file keeps its permissions. It keeps
    its owner and its group too, as far as this process may give them.
    """
    name = os.fsdecode(path)
    try:
        if os.path.basename(name) in ("", os.curdir, os.pardir):  # realpath would make a file's name of it
            code = errno.EISDIR if name else errno.ENOENT
            raise OSError(code, os.strerror(code))
        old = os.stat(name) if os.path.exists(name) else None
        if old is None or stat.S_ISREG(old.st_mode):
            _replace(os.path.realpath(name), chunks, old)
        else:  # a pipe or a device is written to, and must never be replaced
            with open(name, "wb") as file:
                file.writelines(chunks)
    except OSError as error:
        raise OSError(error.errno, error.strerror, name) from None  # not the temporary file's name


def _inherit(descriptor: int, old: os.stat_result) -> None:
    """Give a new file the group, the permissions and the owner of an old one, each where that is allowed."""
    if sys.platform != "win32":  # there the mode tells only that a file can be written, as both can
        with suppress(OSError):
            os.fchown(descriptor, -1, old.st_gid)
        with suppress(OSError):  # some file systems have no permissions
            os.fchmod(descriptor, stat.S_IMODE(old.st_mode))
        with suppress(OSError):  # last, since a file that is given away may no longer be changed
            os.fchown(descriptor, old.st_uid, -1)


def _replace(target: str, chunks: Iterable[bytes], old: os.stat_result | None) -> None:
    if old is not None and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    folder, name = os.path.split(target)
    temporary = os.path.join(folder, f".{name[:40]}.{os.urandom(6).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            if old is not None:
                _inherit(file.fileno(), old)
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except BaseException:
        with suppress(OSError):
            os.unlink(temporary)
        raise
    with suppress(OSError):  # Windows and some file systems cannot sync a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
