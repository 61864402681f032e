"""Put a small system back exactly as it was, many times and quickly."""

import os
import shutil
import stat

# No apply changes the repository, which has most of the files.
CHANGING = ("etc", "var/db/pkg", "var/lib", "var/cache", "var/log")


class DiskImage:
    """What an apply can change: contents, modes, modification times and hard links."""

    def __init__(self, root):
        self._tops = [f"{root}/{folder}" for folder in CHANGING]
        self._items = {path: (facts, _content(path, facts)) for path, facts in _walk(self._tops)}

    def restore(self):
        untouched = self._remove_what_differs()
        first_names = {}
        for path, (facts, content) in self._items.items():
            first_name = first_names.setdefault(facts.st_ino, path)
            if path in untouched:
                continue
            if stat.S_ISDIR(facts.st_mode):
                os.makedirs(path, exist_ok=True)
            elif stat.S_ISLNK(facts.st_mode):
                os.symlink(content, path)
            elif first_name != path:
                os.link(first_name, path)
            else:
                with open(path, "wb") as file:
                    file.write(content)
        # A new file changes the time of its folder, so the times come last.
        for path, (facts, _) in self._items.items():
            if path not in untouched and not stat.S_ISLNK(facts.st_mode):
                os.chmod(path, stat.S_IMODE(facts.st_mode))
                os.utime(path, ns=(facts.st_atime_ns, facts.st_mtime_ns))

    def _remove_what_differs(self):
        """Return the files that may stay."""
        untouched = set()
        for path, facts in reversed(list(_walk(self._tops))):
            then, content = self._items.get(path, (None, None))
            if stat.S_ISDIR(facts.st_mode):
                if then is None or not stat.S_ISDIR(then.st_mode):
                    shutil.rmtree(path)
            elif then and _is_same(facts, then) and _content(path, facts) == content:
                untouched.add(path)
            else:
                os.unlink(path)
        return untouched


def _is_same(now, then):
    has_one_name = now.st_nlink == then.st_nlink == 1
    return has_one_name and (now.st_mode, now.st_mtime_ns) == (then.st_mode, then.st_mtime_ns)


def _walk(paths):
    for path in filter(os.path.lexists, paths):
        yield path, (facts := os.lstat(path))
        if stat.S_ISDIR(facts.st_mode):
            yield from _walk(f"{path}/{name}" for name in os.listdir(path))


def _content(path, facts):
    if stat.S_ISREG(facts.st_mode):
        with open(path, "rb") as file:
            return file.read()
    return os.readlink(path) if stat.S_ISLNK(facts.st_mode) else None
