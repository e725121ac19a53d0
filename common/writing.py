"""Writing files whole or not at all. Every failure is an error that names the path."""

import errno
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from dvlab.common.errors import InputError, WriteError

PART = ".dvlab-part"  # ends the name of a file that is not whole yet
_WRONG_PLACE = {
    *(errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOENT, errno.EEXIST),
    *(errno.EISDIR, errno.ENOTDIR, errno.ENAMETOOLONG, errno.ELOOP),
}


@contextmanager
def writing(path: Path, is_users_choice: bool = False) -> Iterator[None]:
    """Report an OSError as a failure to write `path`. A user's wrong choice is bad input."""
    try:
        yield
    except OSError as error:
        is_input = is_users_choice and error.errno in _WRONG_PLACE
        cause = f"{path}: cannot write there: {error.strerror or error}"
        raise (InputError if is_input else WriteError)(cause) from None


@contextmanager
def whole_file(path: Path, is_users_choice: bool = False) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only when all of it is written."""
    with writing(path, is_users_choice):
        if path.exists() and not path.is_file():  # such as /dev/stdout, which must stay
            with path.open("wb") as file:
                yield file
            return
        target = Path(os.path.realpath(path))
        part = target.with_name(f".{os.urandom(4).hex()}{PART}")
        try:
            with part.open("xb") as file:
                yield file
            part.replace(target)
        finally:
            with suppress(OSError):
                part.unlink()


@contextmanager
def whole_text_file(path: Path) -> Iterator[io.TextIOWrapper]:
    """The same for text, in UTF-8 and with line ends as they are written."""
    with (
        whole_file(path) as file,
        io.TextIOWrapper(file, "utf-8", errors="backslashreplace", newline="") as text,
    ):
        yield text


def write_file(path: Path, content: str | bytes, is_users_choice: bool = False) -> None:
    with whole_file(path, is_users_choice) as file:
        file.write(content if isinstance(content, bytes) else _encoded(content))


class GrowingFile:
    """A file that grows by whole pieces, such as rows. After one failure it takes no more."""

    def __init__(self, path: Path, resume: bool = False) -> None:
        self._path = path
        self._failure: WriteError | None = None
        with writing(path):
            self._file = path.open("ab" if resume else "wb", buffering=0)
            self._size = self._file.tell()

    def append(self, piece: str | bytes) -> None:
        if self._failure:
            raise self._failure
        data = piece if isinstance(piece, bytes) else _encoded(piece)
        try:
            with writing(self._path):
                rest = memoryview(data)
                while rest:  # a short write is no error; the one after it is
                    rest = rest[self._file.write(rest) :]
        except WriteError as failure:
            self._failure = failure
            with suppress(OSError):
                self._file.truncate(self._size)
            raise
        self._size += len(data)

    def rewind(self) -> None:
        """Drop what a fork of this process has added."""
        with writing(self._path):
            self._file.truncate(self._size)
            self._file.seek(self._size)

    def close(self) -> None:
        """Raises if a piece is missing, so that no caught failure passes for a whole file."""
        with writing(self._path):
            self._file.close()
        if self._failure:
            raise self._failure


def _encoded(text: str) -> bytes:
    return text.encode(errors="backslashreplace")  # a file's name need not be valid text
