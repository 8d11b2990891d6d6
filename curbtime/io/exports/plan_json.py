"""plan.json: what its street and benchmark forms share."""

import json
from pathlib import Path
from typing import Any

from curbtime.io.atomic import write_text

FORMAT = 1
Document = dict[str, Any]


def write_json(path: Path, document: Document) -> None:
    write_text(
        path, json.dumps(document, ensure_ascii=False, allow_nan=False, default=lambda number: number.item()) + "\n"
    )
