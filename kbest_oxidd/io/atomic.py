"""Replace a file whole or not at all."""

import errno
import os
import stat
from collections.abc import Iterable
from contextlib import suppress


def write(path: str | os.PathLike[str], chunks: Iterable[bytes]) -> None:
    """Write the chunks to `path`. After a failure, a kill or a power cut it is as before, or complete.

    As with `open`, a symbolic link is followed, and an existing file keeps its permissions.
    """
    name = os.fsdecode(path)
    try:
        mode = os.stat(name).st_mode if os.path.exists(name) else None
        if mode is None or stat.S_ISREG(mode):
            _replace(os.path.realpath(name), chunks, mode)
        else:  # a pipe or a device is written to, and must never be replaced
            with open(name, "wb") as file:
                file.writelines(chunks)
    except OSError as error:
        raise OSError(error.errno, error.strerror, name) from None  # not the temporary file's name


def _replace(target: str, chunks: Iterable[bytes], mode: int | None) -> None:
    if mode is not None and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    folder, name = os.path.split(target)
    temporary = os.path.join(folder, f".{name[:40]}.{os.urandom(6).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            if mode is not None:
                with suppress(OSError):  # some file systems have no permissions
                    os.chmod(temporary, stat.S_IMODE(mode))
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
