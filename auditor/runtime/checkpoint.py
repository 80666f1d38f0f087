"""A folder of finished shards, from which a run resumes. Every file is JSON, written atomically.

checkpoint = Checkpoint.open(folder, {"command": "audit", "scope": ..., "mechanism code": ...})
checkpoint.put("n3-t2-u3", data)
checkpoint.get("n3-t2-u3")
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from auditor.model.errors import InputError
from auditor.runtime.files import write_text

FORMAT = 1
_MANIFEST = "checkpoint.json"


@dataclass(frozen=True)
class Checkpoint:
    folder: Path
    run: str
    """A digest of the identity. It seals each shard, so that one from another run is never used."""

    @classmethod
    def open(
        cls, folder: Path | str, identity: Mapping[str, Any], formerly: Sequence[Mapping[str, Any]] = ()
    ) -> "Checkpoint":
        """Start or resume. `identity` holds, as JSON values, all that the shards' results depend on.

        `formerly` lists the identities that earlier releases gave to the very same run.
        """
        folder = Path(folder)
        identity = json.loads(json.dumps(identity))
        manifest = folder / _MANIFEST
        if manifest.exists():
            identity = _stored_identity(manifest, [identity, *json.loads(json.dumps(formerly))])
        elif folder.is_dir() and any(not path.name.startswith(".") for path in folder.iterdir()):
            raise InputError(f"{str(folder)!r} has files but is no checkpoint: name a new or empty folder")
        else:
            write_text(manifest, json.dumps({"schema": FORMAT, "identity": identity}, indent=2) + "\n")
        return cls(folder, _digest(identity))

    def get(self, key: str) -> Any:
        """The data of a finished shard, or None. A damaged shard is simply done again."""
        try:
            stored = json.loads(self._path(key).read_bytes())
            sound = stored["schema"] == FORMAT and stored["seal"] == _digest([self.run, key, stored["data"]])
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return None
        return stored["data"] if sound else None

    def put(self, key: str, data: Any) -> None:
        """Store JSON values under a key that is fit for a file name."""
        data = json.loads(json.dumps(data))
        stored = {"schema": FORMAT, "seal": _digest([self.run, key, data]), "data": data}
        write_text(self._path(key), json.dumps(stored))

    def _path(self, key: str) -> Path:
        return self.folder / f"shard-{key}.json"


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _stored_identity(path: Path, accepted: Sequence[Mapping[str, Any]]) -> Mapping[str, Any]:
    try:
        stored = json.loads(path.read_bytes())
        schema, before = stored["schema"], dict(stored["identity"])
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{str(path)!r} is damaged, or is not a checkpoint's manifest") from None
    if schema != FORMAT:
        raise InputError(f"{str(path)!r} has format {schema!r}, and this release reads format {FORMAT}")
    differences = [
        [key for key in {**before, **each} if before.get(key) != each.get(key)] for each in accepted
    ]
    if changed := min(differences, key=len):
        raise InputError(
            f"the checkpoint in {str(path.parent)!r} belongs to another run: it differs in "
            f"{' and '.join(changed)}. It was left as it is; name a new folder"
        )
    return accepted[differences.index([])]
