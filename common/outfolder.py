"""Output folders, under one rule: dvlab removes or replaces only what it wrote.

The folder's manifest lists a digest of each file that dvlab left there. A file that is not listed,
or that has changed, is the user's. A run inside the folder has a manifest of its own.

A command that was killed lists nothing, and neither did dvlab 0.1. There, files are known by their
names alone, and one of a kind that people edit is renamed to NAME~ instead of being removed.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from dvlab.common import runformat
from dvlab.common.errors import InputError, WriteError
from dvlab.common.writing import PART, writing

MANIFEST = ".dvlab-output"
# What file managers and editors leave about. It is neither in the way nor ever removed.
_IGNORED = (MANIFEST, ".DS_Store", "Thumbs.db", "desktop.ini", "*~", ".*.sw?")
_EDITED_BY_PEOPLE = (".yaml", ".md")
# In the place of a digest.
_ADDED, _CHANGED, _UNSURE, _INNER_RUN = "added", "changed", "unsure", "run"
_SECONDS_OF_COPYING = 0.05  # a copied folder's files are about this close in time

Source = str | os.PathLike[str]


@contextmanager
def output_folder(
    folder: Path,
    kind: str,
    names: Sequence[str],
    keep: Sequence[str] = (),
    inputs: Iterable[Source] = (),
) -> Iterator[Path]:
    """Hold `folder` for output of one kind, with the earlier one removed but for `keep`.

    `names` are globs for all that the command may write, by paths within the folder. If the
    user's work or one of the command's `inputs` would be lost, the folder is refused untouched.
    """
    with claim(folder, kind, names, inputs) as output:
        output.clear(keep=keep)
        yield folder


@contextmanager
def claim(
    folder: Path, kind: str, names: Sequence[str], inputs: Iterable[Source] = ()
) -> Iterator["Output"]:
    """Hold `folder` as it is, for a command that replaces only parts of it."""
    with writing(folder, is_users_choice=True):
        folder.mkdir(parents=True, exist_ok=True)
        if _read_manifest(folder).get("kind") != kind:
            for name in _entries(folder):
                raise _refusal(folder, name, f"is not from a dvlab {kind}")
        manifest = (folder / MANIFEST).open("ab", buffering=0)
    with manifest:
        _lock(manifest.fileno(), folder)
        output = Output(folder, kind, names, inputs)  # only now can it no longer change
        try:
            yield output
        except BaseException:
            with suppress(WriteError):
                output.seal()
            raise
        output.seal()


class Output:
    """What is in an output folder, and whose it is."""

    def __init__(
        self, folder: Path, kind: str, names: Sequence[str], inputs: Iterable[Source] = ()
    ) -> None:
        self._folder, self._kind, self._names = folder, kind, (*names, f"*{PART}")
        self._inputs = {os.path.realpath(source) for source in inputs}
        self._is_in_use = False
        self._listed: dict[str, str] = {}
        self._users: dict[str, str] = {}  # with the reason
        manifest = _read_manifest(folder)
        with writing(folder, is_users_choice=True):
            for name in _entries(folder):
                self._judge(name, manifest.get("files", {}), manifest.get("complete", False))

    def check(self, only: Sequence[str] = ("*",), keep: Sequence[str] = ()) -> list[Path]:
        """The files that `clear` would remove. Refuses if one of them is not dvlab's to remove."""
        paths = []
        for name in self._chosen(only, keep):
            path = self._folder / name
            if name in self._users:
                raise _refusal(self._folder, name, self._users[name])
            if os.path.realpath(path) in self._inputs:
                raise _refusal(self._folder, name, "this command reads")
            if self._listed[name] == _INNER_RUN:
                paths += Output(path, "run", runformat.NAMES, self._inputs).check()
                path /= MANIFEST
            paths.append(path)
        return paths

    def clear(self, only: Sequence[str] = ("*",), keep: Sequence[str] = ()) -> None:
        """Remove the earlier output that matches `only` and not `keep`, to write it anew."""
        for path in self.check(only, keep):
            with writing(path, is_users_choice=True):
                if self._listed.get(path.relative_to(self._folder).as_posix()) == _UNSURE:
                    set_aside(path)
                else:
                    path.unlink(missing_ok=True)
            with suppress(OSError):  # ends at the first folder that is not empty
                for parent in path.relative_to(self._folder).parents[:-1]:
                    (self._folder / parent).rmdir()
        for name in self._chosen(only, keep):
            del self._listed[name]
        self._is_in_use = True
        self._save(self._listed, is_complete=False)

    def seal(self) -> None:
        """List what was written."""
        if not self._is_in_use:
            return
        files = {}
        with writing(self._folder):
            for name in _entries(self._folder):
                if name in self._users or self._listed.get(name) == _UNSURE:
                    files[name] = self._listed[name]
                elif name in self._listed and name.endswith(_EDITED_BY_PEOPLE):
                    files[name] = self._listed[name]  # kept, so a change since is not ours
                elif name in self._listed or _matches(name, self._names):
                    files[name] = _digest(self._folder / name)
        self._save(files, is_complete=True)

    def _judge(self, name: str, files: dict[str, str], is_complete: bool) -> None:
        path = self._folder / name
        if name in files:
            digest = files[name]
        elif (is_complete and not name.endswith(PART)) or not _matches(name, self._names):
            digest = _ADDED
        elif name.endswith(_EDITED_BY_PEOPLE):
            digest = _UNSURE
        else:
            digest = _digest(path)
        self._listed[name] = digest
        if digest == _ADDED:
            self._users[name] = f"is not from a dvlab {self._kind}"
        elif _is_newest(path, self._folder) if digest == _UNSURE else digest != _digest(path):
            self._users[name] = "was changed after dvlab wrote it"
            if digest == _UNSURE:  # it will not stay the newest
                self._listed[name] = _CHANGED

    def _chosen(self, only: Sequence[str], keep: Sequence[str]) -> list[str]:
        return [name for name in self._listed if _matches(name, only) and not _matches(name, keep)]

    def _save(self, files: dict[str, str], is_complete: bool) -> None:
        """In place, as the lock is on this file. The old text still fits on a full disk."""
        text = json.dumps({"kind": self._kind, "complete": is_complete, "files": files})
        path = self._folder / MANIFEST
        with writing(path):
            before = path.read_bytes()
            try:
                _overwrite(path, text.encode())
            except OSError:
                _overwrite(path, before)
                raise


def _overwrite(path: Path, content: bytes) -> None:
    with path.open("r+b") as file:
        file.write(content)
        file.truncate()


def _entries(folder: Path, prefix: str = "") -> Iterator[str]:
    """The files at any depth, with an inner output folder as one entry."""
    for path in sorted(folder.iterdir()):
        if path.is_dir() and not path.is_symlink() and not (path / MANIFEST).exists():
            yield from _entries(path, f"{prefix}{path.name}/")
        elif not _matches(path.name, _IGNORED):
            yield prefix + path.name


def _matches(name: str, globs: Sequence[str]) -> bool:
    return any(fnmatchcase(name, glob) for glob in globs)


def _digest(path: Path) -> str:
    if path.is_symlink():
        return _ADDED
    if not path.is_file():
        is_empty = path.is_dir() and not any(_entries(path))  # a full disk left it no manifest
        return _INNER_RUN if is_empty or _read_manifest(path).get("kind") == "run" else _ADDED
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _is_newest(path: Path, folder: Path) -> bool:
    """No command ends by writing a file that people edit, so the newest such file was edited."""
    others = (other for other in folder.rglob("*") if other != path and other.is_file())
    newest = max(other.stat().st_mtime for other in others)
    return path.lstat().st_mtime > newest + _SECONDS_OF_COPYING


def set_aside(path: Path) -> Path:
    """Rename a file that may be the user's, and return its new path."""
    backup = path
    while os.path.lexists(backup):
        backup = backup.with_name(backup.name + "~")
    return path.rename(backup)


def _read_manifest(folder: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if isinstance(manifest, dict) and isinstance(manifest.get("files", {}), dict):
            return manifest
    return {}


def _refusal(folder: Path, name: str, why: str) -> InputError:
    return InputError(
        f"{folder}: holds {name}, which {why}; nothing was changed. "
        "Move it elsewhere, or choose another folder with --out."
    )


def _lock(descriptor: int, folder: Path) -> None:
    """Refuse a folder that another process holds. The lock ends when the file is closed."""
    try:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"{folder}: another dvlab is writing there; use --out") from None
    except (ImportError, OSError):
        pass  # Windows and some shared folders have no such locks.
