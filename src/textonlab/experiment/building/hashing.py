"""The hashes that name files and recipes. Changing one would make every study look as if it had been altered."""

import hashlib
import json
from pathlib import Path

_LENGTH = 32


def hash_bytes(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()[:_LENGTH]


def hash_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:_LENGTH]


def hash_values(*values: object) -> str:
    return hash_bytes(json.dumps(values, sort_keys=True, default=str).encode())
