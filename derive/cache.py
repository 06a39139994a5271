"""A store on disk for what can be made again. Losing it, or any part of it, costs only time."""

import contextlib
import hashlib
import os
import tempfile
from pathlib import Path

_DIGEST = hashlib.sha256().digest_size


def folder(kind: str) -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("DERIVE_CACHE") or Path(home, "derive"), kind)


def key(*parts: str | bytes | memoryview) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return digest.hexdigest()


def read(kind: str, name: str) -> bytes | None:
    """None if the entry is missing or damaged."""
    try:
        stored = (folder(kind) / name).read_bytes()
    except OSError:
        return None
    return stored[_DIGEST:] if stored[:_DIGEST] == _seal(name, stored[_DIGEST:]) else None


def write(kind: str, name: str, data: bytes) -> None:
    """Nothing happens where the cache cannot be written."""
    with contextlib.suppress(OSError):
        folder(kind).mkdir(mode=0o700, parents=True, exist_ok=True)
        handle, draft = tempfile.mkstemp(dir=folder(kind), suffix=".tmp")
        try:
            with open(handle, "wb") as file:
                file.write(_seal(name, data) + data)
            os.replace(draft, folder(kind) / name)
        finally:
            Path(draft).unlink(missing_ok=True)


def _seal(name: str, data: bytes) -> bytes:
    return bytes.fromhex(key(name, data))
