"""The basic write operations. They write whole files, sync them, and keep their mode and owner."""

import errno
import os
import stat
from contextlib import suppress

_RENAME_EXCHANGE, _AT_FDCWD = 2, -100


def temporary_name(path: str) -> str:
    """Return the path of the temporary file that is used to replace `path`.

    The name is hidden so that Portage skips it, and fixed so that recovery can find it.
    """
    folder, name = os.path.split(path)
    return f"{folder}/.{name}.useflagtui-new"


def sync_folder(folder: str) -> None:
    """Flush the folder's list of files to disk."""
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def make_folders(folder: str, *, public: bool = False) -> None:
    """Create a folder and its parents. Anyone may read `public` ones, whatever the umask."""
    if not os.path.isdir(folder):
        make_folders(os.path.dirname(folder), public=public)
        with suppress(FileExistsError):
            os.mkdir(folder, 0o755)
            if public:
                os.chmod(folder, 0o755)
        sync_folder(os.path.dirname(folder))


def remove_file(path: str) -> None:
    """Delete the file if it exists, and flush the deletion to disk."""
    if os.path.lexists(path):
        os.unlink(path)
        sync_folder(os.path.dirname(path))


def replace_file(path: str, content: bytes | None, like: str = "", mode: int = 0o644) -> None:
    """Replace the file atomically by a rename, or delete it if `content` is None.

    An existing file keeps its attributes. A new file copies them from the file `like`; without
    that, it gets `mode` and the owner of its folder.
    """
    temporary = temporary_name(path)
    remove_file(temporary)
    if content is None:
        remove_file(path)
        return
    folder = os.path.dirname(path)
    model = next((p for p in (path, like) if os.path.isfile(p)), None)
    descriptor = os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_NOFOLLOW, 0o600)
    try:
        copy_attributes(model or folder, descriptor, None if model else mode)
        _write_durably(descriptor, content)
        os.replace(temporary, path)
    except OSError as error:
        with suppress(OSError):
            os.unlink(temporary)
        raise OSError(error.errno, error.strerror, path) from None
    finally:
        os.close(descriptor)
    sync_folder(folder)


def append_to_file(path: str, content: bytes) -> None:
    """Append to an existing file and flush it to disk. A symlink is refused."""
    descriptor = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_NOFOLLOW)
    try:
        _write_durably(descriptor, content)
    finally:
        os.close(descriptor)


def _write_durably(descriptor: int, content: bytes) -> None:
    while content:
        content = content[os.write(descriptor, content) :]
    os.fsync(descriptor)


def copy_attributes(model: str, target: int | str, mode: int | None = None) -> None:
    """Copy the owner, mode, ACLs and SELinux labels of `model` to a path or file descriptor.

    If `mode` is given, set that mode and copy only the owner.
    """
    wanted, present = os.stat(model), os.stat(target)
    if (wanted.st_uid, wanted.st_gid) != (present.st_uid, present.st_gid):
        with suppress(PermissionError):  # Only root can change the owner of a file.
            os.chown(target, wanted.st_uid, wanted.st_gid)
    os.chmod(target, stat.S_IMODE(wanted.st_mode) if mode is None else mode)
    with suppress(OSError):
        for name in os.listxattr(model) if mode is None else ():
            if name not in ("security.ima", "security.evm"):  # These sign the old content.
                os.setxattr(target, name, os.getxattr(model, name))


def exchange(one: str, other: str) -> None:
    """Swap two folders in one atomic step."""
    import ctypes

    libc = ctypes.CDLL(None, use_errno=True)
    if not hasattr(libc, "renameat2"):
        raise OSError(errno.ENOSYS, "this C library cannot swap folders atomically", other)
    if libc.renameat2(_AT_FDCWD, os.fsencode(one), _AT_FDCWD, os.fsencode(other), _RENAME_EXCHANGE):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()), other)
    sync_folder(os.path.dirname(other))
