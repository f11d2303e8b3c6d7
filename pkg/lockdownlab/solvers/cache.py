"""Compile generated numba source once, and keep it on disk.

An entry is a folder with the source, numba's own cache and a checksum. It is built under a
temporary name and renamed when whole, so processes that compile at once cannot mix their files.
Its name hashes the source and the toolchain, so an upgrade never loads stale code.
"""

import hashlib
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from threading import RLock
from types import ModuleType
from uuid import uuid4

import llvmlite.binding as llvm
import numba

from ..paths import cache_root

WRITTEN = 1_600_000_000
_compiling = RLock()


@cache
def compiled(source: str) -> ModuleType:
    """Import `source`, whose numba functions must have signatures and ``cache=True``."""
    recipe = repr((source, sys.version, numba.__version__, _processor()))
    entry = cache_root() / "kernels" / f"kernel_{hashlib.sha256(recipe.encode()).hexdigest()[:24]}"
    with _compiling:
        if entry.name in sys.modules:
            return sys.modules[entry.name]
        # Whatever is wrong with an entry, compiling afresh mends it.
        with suppress(Exception):
            if (entry / "checksum").read_text() == _checksum(entry):
                writable = os.access(entry / "__pycache__", os.W_OK)
                return _load(entry, entry.name) if writable else _load_copy(entry)
        return _build(source, entry, damaged=os.path.exists(entry))


@cache
def compiled_part(name: str, *imported: str, swap: tuple[str, str] = ("", "")) -> ModuleType:
    """A module of this folder, compiled through the cache, with one piece of its text swapped."""
    source, *others = map(part_text, (name, *imported))
    # A cached module stands alone, and is known by its text: that must cover what it imports.
    source = source.replace("from . ", f"from {__package__} ").replace(*swap)
    return compiled(source.replace("from .", f"from {__package__}.") + f"# {others!r}\n")


def part_text(name: str) -> str:
    """The source of a module of this folder."""
    return Path(__file__).with_name(f"{name}.py").read_text("utf-8")


def _processor() -> tuple[str, str]:
    """What numba compiles for: this processor, unless ``NUMBA_CPU_NAME`` names another."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES  # type: ignore[attr-defined]
    if features is None:
        features = llvm.get_host_cpu_features().flatten()
    return name or llvm.get_host_cpu_name(), features


def _build(source: str, entry: Path, damaged: bool) -> ModuleType:
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        # mkdtemp would ignore the umask, and shut out the others who share this cache.
        draft = entry.with_name(f"draft_{uuid4().hex}")
        draft.mkdir()
    except OSError:
        draft = Path(tempfile.mkdtemp(prefix="lockdownlab_"))
    try:
        (draft / "kernel.py").write_text(source, encoding="utf-8")
        # numba may know a source by its time, which images and archives round to whole seconds.
        os.utime(draft / "kernel.py", (WRITTEN, WRITTEN))
        module = _load(draft, entry.name)
        (draft / "checksum").write_text(_checksum(draft))
        if damaged:
            shutil.rmtree(entry, ignore_errors=True)
        # Fails if another process got there first, or the cache is read-only: no harm done.
        with suppress(OSError):
            draft.rename(entry)
        return module
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _load(folder: Path, name: str) -> ModuleType:
    spec = spec_from_file_location(name, folder / "kernel.py")
    assert spec is not None
    module = sys.modules[name] = module_from_spec(spec)
    try:
        # Compiled from the text, so that no unchecked .pyc file is ever read.
        text = (folder / "kernel.py").read_text(encoding="utf-8")
        exec(compile(text, str(folder / "kernel.py"), "exec"), module.__dict__)
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _load_copy(entry: Path) -> ModuleType:
    """Load somebody else's entry: numba ignores a cache that it cannot also write to."""
    with tempfile.TemporaryDirectory(prefix="lockdownlab_") as folder:
        Path(folder, "__pycache__").mkdir()
        for file in _files(entry):
            shutil.copy2(file, folder / file.relative_to(entry))
        return _load(Path(folder), entry.name)


def _files(folder: Path) -> list[Path]:
    return [folder / "kernel.py", *sorted(folder.glob("__pycache__/*.nb[ic]"))]


def _checksum(folder: Path) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in _files(folder))).hexdigest()
