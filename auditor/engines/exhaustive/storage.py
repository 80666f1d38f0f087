"""Keeping the menus of finished shards in a checkpoint."""

import base64
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from auditor.engines.exhaustive.shard import Answers, Shard
from auditor.model.json_parts import scope_json
from auditor.model.mechanism import Mechanism
from auditor.model.numbering import Array
from auditor.model.scope import Scope
from auditor.plugins.trust.fingerprint import fingerprint, released_fingerprints
from auditor.runtime.checkpoint import Checkpoint

_STORED = np.dtype("<u2")


@dataclass(frozen=True)
class Storage:
    """Only menus are stored, so one checkpoint serves any choice of specs."""

    checkpoint: Checkpoint | None

    @classmethod
    def open(cls, folder: Path | None, mechanism: Mechanism, scope: Scope) -> "Storage":
        if folder is None:
            return cls(None)
        code = fingerprint(mechanism.function)
        identity = {"command": "audit", "mechanism code": code, "scope": scope_json(scope)}
        formerly = [
            {**identity, "mechanism code": each} for each in released_fingerprints(mechanism.function)
        ]
        return cls(Checkpoint.open(folder, identity, formerly))

    def load(self, shard: Shard) -> Array | None:
        data = self.checkpoint.get(shard.key) if self.checkpoint else None
        if data is None:
            return None
        return np.frombuffer(zlib.decompress(base64.b64decode(data)), _STORED).astype(
            shard.space.domain.mask_type
        )

    def save(self, answers: Answers) -> None:
        if self.checkpoint and not answers.resumed:
            packed = zlib.compress(answers.menus.astype(_STORED).tobytes(), 1)
            self.checkpoint.put(answers.shard.key, base64.b64encode(packed).decode())
