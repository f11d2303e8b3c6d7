"""Where the package keeps what it compiles and downloads."""

import os
from pathlib import Path

import platformdirs


def cache_root() -> Path:
    """The folder that ``LOCKDOWNLAB_CACHE`` names, or else the user's cache."""
    root = os.environ.get("LOCKDOWNLAB_CACHE") or platformdirs.user_cache_dir("lockdownlab")
    return Path(root).expanduser()
