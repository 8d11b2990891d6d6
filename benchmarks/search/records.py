"""Measurements kept one to a file, so that a benchmark that was stopped carries on where it was."""

import csv
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Record = dict[str, Any]


@dataclass(frozen=True)
class Folders:
    shared: Path  # with data/tdcarp, data/carp and tools/referee_dat.py
    runs: Path

    def instance(self, name: str) -> Path:
        return next(self.shared.glob(f"data/*carp/{name}.dat"))

    def table(self, path: str) -> dict[str, dict[str, str]]:
        with (self.shared / "data" / path).open(newline="", encoding="utf-8") as file:
            return {row["instance"]: row for row in csv.DictReader(file)}

    def kept(self, name: str) -> Record | None:
        path = self.runs / f"{name}.json"
        return json.loads(path.read_text(encoding="utf-8")) if path.exists() else None

    def once(self, name: str, measure: Callable[[], Record]) -> Record:
        record = self.kept(name)
        if record is None:
            record = measure()
            self.runs.mkdir(parents=True, exist_ok=True)
            (self.runs / f"{name}.json").write_text(json.dumps(record), encoding="utf-8")
        return record
