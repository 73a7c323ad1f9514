"""Images of the file system that MicroPython keeps in a Pico's flash."""

from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

from tercet_sim.errors import TercetError, needs_extra

BLOCK_SIZE = 4096
_OLDEST_FORMAT = 0x20000  # the one that every MicroPython release can mount


def littlefs_image(files: Mapping[str, bytes], size: int) -> bytes:
    """A file system of `size` bytes that MicroPython mounts, holding `files` by their paths."""
    fs, failure = _file_system(b"\xff" * size, disk_version=_OLDEST_FORMAT)
    try:
        fs.format()
        fs.mount()
        for path, content in files.items():
            folder = PurePosixPath(path).parent
            if folder.name:
                fs.makedirs(str(folder), exist_ok=True)
            with fs.open(path, "wb") as file:
                file.write(content)
    except failure as error:
        raise TercetError(
            f"the files do not fit in the board's {size // 1024} kB of storage; remove some."
        ) from error
    fs.unmount()
    return bytes(fs.context.buffer)


def littlefs_files(image: bytes) -> dict[str, bytes] | None:
    """The files in an image by their paths, or None if it holds no file system."""
    fs, failure = _file_system(image)
    files = {}
    try:
        fs.mount()
        for folder, _, names in fs.walk("/"):
            for path in (str(PurePosixPath(folder, name)) for name in names):
                with fs.open(path, "rb") as file:
                    files[path.lstrip("/")] = file.read()
    except failure:
        return None
    return files


def _file_system(image: bytes, **options: Any) -> tuple[Any, type[Exception]]:
    try:
        from littlefs import LittleFS, LittleFSError, UserContext
    except ImportError as error:
        raise needs_extra("pico") from error
    context = UserContext(buffsize=len(image))
    context.buffer[:] = image
    fs = LittleFS(
        context,
        mount=False,
        block_size=BLOCK_SIZE,
        block_count=len(image) // BLOCK_SIZE,
        prog_size=256,
        **options,
    )
    return fs, LittleFSError
