"""Where a store is: a local path or an fsspec URL, with credentials that are never shown."""

import glob
import os
import re
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import fsspec

from study._errors import StudyError
from study._progress import without_credentials
from study._types import Address

PARTIAL = ".partial"  # how a local file ends while it is being written
_SECRET = re.compile("key|secret|token|passw|credential|signature|sas", re.IGNORECASE)
# botocore's own defaults retry a dead endpoint for minutes.
_S3_PATIENCE = {"connect_timeout": 5, "retries": {"max_attempts": 2}}


def _secrets(options: Mapping[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        if isinstance(value, Mapping):
            yield from _secrets(value)
        elif isinstance(value, str) and len(value) > 3 and _SECRET.search(name):
            yield value


class Location:
    """A folder, or its like in object storage. Tasks carry this object."""

    def __init__(self, address: Address, options: dict[str, Any] | None = None) -> None:
        url = re.sub("^(file|local)://", "", os.fspath(address))
        if not url:
            raise StudyError("the store's path is empty. Give one, such as mocks.zarr.")
        self.is_local = "://" not in url
        self._shown = without_credentials(url)
        # Workers have other working directories.
        self._url = os.path.abspath(os.path.expanduser(url)) if self.is_local else url.rstrip("/")
        self._options = {} if self.is_local else dict(options or {})
        if url.startswith(("s3://", "s3a://")):
            configured = fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
            self._options.setdefault("config_kwargs", _S3_PATIENCE | configured)
        if not self.is_local:
            self._options["use_listings_cache"] = False  # others write too

    def __repr__(self) -> str:
        return self._shown

    @property
    def key(self) -> str:
        return f"{self._url} {self._options}"

    @contextmanager
    def errors(self, action: str) -> Iterator[None]:
        """Turn whatever a storage library raises into one line, without credentials."""
        try:
            yield
        except StudyError:
            raise
        except Exception as error:
            raise StudyError(f"cannot {action} {self}: {self._explain(error)}") from None

    def _explain(self, error: Exception) -> str:
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        cause = " ".join(without_credentials(cause).split())
        inline = re.findall(r"://([^:@]*):?([^@]*)@", self._url)
        for secret in (*_secrets(self._options), *_secrets(os.environ), *sum(inline, ())):
            cause = cause.replace(secret, "***") if secret else cause
        if isinstance(error, ImportError):
            cure = "For S3, install this package with its extra `s3`."
        elif re.search("space|quota|too large", cause, re.IGNORECASE):
            cure = "Make room and run the same command again: what is finished is kept."
        elif self.is_local:
            cure = "Check the path and its permissions."
        else:
            cure = "Check the endpoint, that the bucket exists, and that the credentials allow it."
        return f"{cause.rstrip('.')}. {cure}"

    def _open(self, name: str = "") -> tuple[Any, str]:
        if self.is_local:
            return fsspec.filesystem("file"), os.path.join(self._url, name) if name else self._url
        system, root = fsspec.url_to_fs(self._url, **self._options)
        return system, f"{root}/{name}" if name else root

    def _suits_fsspec(self) -> bool:
        """Tell whether fsspec's bulk calls will serve.

        They take brackets for a pattern, and send several threads through FTP's one connection.
        """
        return self._open()[0].async_impl and not glob.has_magic(self._url)

    def read(self, name: str) -> bytes | None:
        system, path = self._open(name)
        try:
            return system.cat_file(path)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def read_all(self, names: list[str]) -> list[bytes | None]:
        """Read many files, at the same time where each takes a request."""
        if not (names and self._suits_fsspec()):
            return [self.read(name) for name in names]
        system, root = self._open()
        found = system.cat([f"{root}/{name}" for name in names], on_error="return")
        for data in found.values():
            if isinstance(data, Exception) and not isinstance(data, FileNotFoundError):
                raise data
        files = [found.get(f"{root}/{name}") for name in names]
        return [data if isinstance(data, bytes) else None for data in files]

    def write(self, name: str, data: bytes, replace: bool = True) -> None:
        """Write a whole file or nothing. Unless `replace`, a file that is there stays."""
        system, path = self._open(name)
        try:
            if not self.is_local:
                if not system.async_impl:  # object storage has no folders to make
                    _make_folders(system, path.rpartition("/")[0])
                system.pipe_file(path, data, mode="overwrite" if replace else "create")
                return
            os.makedirs(os.path.dirname(path), exist_ok=True)
            draft = Path(f"{path}.{uuid.uuid4().hex}{PARTIAL}")
            try:
                draft.write_bytes(data)
                _publish(draft, path, replace)
            finally:
                draft.unlink(missing_ok=True)
        except FileExistsError:
            pass

    def remove(self, name: str) -> None:
        system, path = self._open(name)
        if self.is_local and os.path.islink(path):
            os.unlink(path)
        elif system.isfile(path):
            system.rm_file(path)
        elif not system.exists(path):
            return
        elif self.is_local:
            shutil.rmtree(path)
        elif self._suits_fsspec():
            system.rm(path, recursive=True)
        else:
            for file in system.find(path):
                system.rm_file(file)

    def is_vacant(self) -> bool:
        system, root = self._open()
        try:
            entries = system.ls(root, detail=False)
        except FileNotFoundError:
            return True
        drafts = re.compile(rf".*/\.zattrs\.\w+{PARTIAL}")
        return all(drafts.fullmatch(entry) or entry == f"{root}/" for entry in entries)

    def files(self) -> set[str]:
        system, root = self._open()
        if self.is_local:  # fsspec would ask for each file's size and times
            found: set[str] = set()
            for folder, _, names in os.walk(root):
                inside = Path(folder).relative_to(root).as_posix()
                found.update(f"{inside}/{name}".removeprefix("./") for name in names)
            return found
        root = system._strip_protocol(root)
        return {path[len(root) + 1 :] for path in system.find(root)}


def _make_folders(system: Any, folder: str) -> None:
    try:
        system.makedirs(folder, exist_ok=True)
    except Exception:  # another worker may have been faster
        if not system.isdir(folder):
            raise


def _publish(draft: Path, path: str, replace: bool) -> None:
    if not replace:
        try:
            return os.link(draft, path)
        except FileExistsError:
            raise
        except OSError:  # a file system without hard links
            if os.path.exists(path):
                return None
    return os.replace(draft, path)
