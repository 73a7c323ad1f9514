"""A folder as the whole file system. As on a board, `..` in the root is the root."""

import errno

import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Folder:
    def __init__(self, root: str) -> None:
        self._disk = vfs.VfsPosix()  # given a root of its own, it cannot rename
        self._root = root
        self._current: "list[str]" = []

    def _parts(self, path: str) -> "list[str]":
        parts = [] if path.startswith("/") else self._current[:]
        for part in path.split("/"):
            if part == "..":
                parts = parts[:-1]
            elif part not in ("", "."):
                parts.append(part)
        return parts

    def _whole(self, path: str) -> str:
        return "/".join([self._root] + self._parts(path))

    def mount(self, readonly: bool, mkfs: bool) -> None:
        pass

    def umount(self) -> None:
        pass

    def chdir(self, path: str) -> None:
        if not self.stat(path)[0] & 0x4000:
            raise OSError(errno.ENOENT)
        self._current = self._parts(path)

    def getcwd(self) -> str:
        return "/" + "/".join(self._current)

    def open(self, path: str, mode: str) -> "Any":
        return self._disk.open(self._whole(path), mode)

    def ilistdir(self, path: str) -> "Any":
        """With sizes, which the desktop leaves out."""
        entries = [entry[:3] for entry in self._disk.ilistdir(self._whole(path))]
        return (
            entry + (0 if entry[1] & 0x4000 else self.stat((path or ".") + "/" + entry[0])[6],)
            for entry in sorted(entries)
        )

    def rename(self, old: str, new: str) -> None:
        self._disk.rename(self._whole(old), self._whole(new))

    def rmdir(self, path: str) -> None:
        if not self._parts(path):
            raise OSError(errno.EINVAL)
        self._disk.rmdir(self._whole(path))

    def __getattr__(self, name: str) -> "Any":
        """stat, statvfs, mkdir and remove: each takes one path."""
        call = getattr(self._disk, name)
        return lambda path: call(self._whole(path))


def mount(root: str) -> None:
    folder = Folder(root)
    vfs.umount("/")
    vfs.mount(folder, "/")
