"""Writing a set of files so that it appears whole or not at all, and harms no one else's.

`manifest.json` lists what bayesdose wrote, with each file's SHA-256. Only files that are listed
there and unchanged may be replaced or removed.
"""

import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath

from bayesdose._errors import InputError
from bayesdose.analysis._json import dumps

MANIFEST = "manifest.json"


def sha256(path: Path) -> str:
    """A file's SHA-256 in hex."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_manifest(folder: Path) -> tuple[str, dict[str, str]] | None:
    """What kind of output the folder holds and its files' hashes, or None if it holds none."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        kind, files = manifest["bayesdose"], dict(manifest["files"])
        inside = all(_is_inside(name) for name in files)
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return (kind, files) if inside else None


def _is_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return not (path.is_absolute() or ".." in path.parts or "\\" in name or ":" in name)


def replaceable(folder: Path, kind: str, names: Iterable[str]) -> list[str]:
    """The earlier output's unchanged files. Refuse if writing `names` would hit any other."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder. Choose another place with --out.")
    earlier = read_manifest(folder)
    if earlier and earlier[0] != kind:
        raise InputError(f"{folder} holds a saved {earlier[0]}. Choose another folder with --out.")
    hashes = earlier[1] if earlier else {}
    ours = [
        name
        for name, expected in hashes.items()
        if (path := folder / name).is_file() and not path.is_symlink() and sha256(path) == expected
    ]
    ours += [MANIFEST] * bool(earlier)
    for name in [*names, MANIFEST]:
        parent = (folder / name).parent
        blocked = parent != folder and os.path.lexists(parent) and not parent.is_dir()
        if blocked or (name not in ours and os.path.lexists(folder / name)):
            why = "was edited after bayesdose wrote it" if name in hashes else "is not bayesdose's"
            raise InputError(
                f"{parent if blocked else folder / name} {why}, so it will not be overwritten. "
                "Move it, or choose another folder with --out."
            )
    return ours


def write_folder(folder: Path, kind: str, files: Mapping[str, bytes]) -> None:
    """Write all of `files` beside the target first, then move them in."""
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    manifest = dumps({"bayesdose": kind, "format_version": 1, "files": hashes}).encode()
    earlier, existed = replaceable(folder, kind, files), folder.is_dir()
    stage = (folder if existed else folder.parent) / f".bayesdose-{uuid.uuid4().hex[:12]}"
    try:
        for name, content in {**files, MANIFEST: manifest}.items():
            _write(stage / "new" / name, content)
        if existed:
            _exchange(folder, stage, earlier, [*files, MANIFEST])
        else:
            (stage / "new").rename(folder)
    except BaseException:
        # If undoing failed too, the earlier files are still in the stage, and must stay there.
        if not any(path.is_file() for path in (stage / "old").rglob("*")):
            shutil.rmtree(stage, ignore_errors=True)
        raise
    shutil.rmtree(stage, ignore_errors=True)


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _exchange(folder: Path, stage: Path, old: list[str], new: list[str]) -> None:
    """Only renames, undone on any failure. The manifest leaves first and arrives last."""
    moves = [(folder / name, stage / "old" / name) for name in reversed(old)]
    moves += [(stage / "new" / name, folder / name) for name in new]
    for _, target in moves:
        target.parent.mkdir(parents=True, exist_ok=True)
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.rename(target)
    except BaseException:
        for source, target in reversed(begun):
            if target.exists() and not source.exists():
                target.rename(source)
        raise


def write_new_file(path: Path, content: bytes) -> None:
    """Write one file that does not exist yet."""
    if os.path.lexists(path):
        raise InputError(f"{path} already exists and will not be overwritten. Choose another name.")
    draft = path.with_name(f".bayesdose-{uuid.uuid4().hex[:12]}")
    try:
        _write(draft, content)
        draft.rename(path)
    finally:
        draft.unlink(missing_ok=True)
