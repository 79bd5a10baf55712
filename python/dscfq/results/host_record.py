"""The record that one host of a run over the air leaves in node.json."""

import json
from pathlib import Path
from typing import Annotated, Any, Final, Literal

from pydantic import BaseModel, Field, ValidationError

from dscfq.errors import InputError
from dscfq.results.folder import write_whole

RECORD: Final = "node.json"

_Seconds = Annotated[float, Field(ge=0, le=1e10)]


class HostRecord(BaseModel):
    format_version: Literal[1] = 1
    name: str
    index: int
    radio: str
    freq_hz: float | None
    scenario: dict[str, Any] | None
    """Resolved. None for a node that was set up by flags."""
    file_bytes: list[int]
    """Of each member, so that the files need not be where the logs are merged."""
    started_unix_s: _Seconds
    start_s: _Seconds = 0.0
    end_s: _Seconds | None = None
    """Both by the radio's clock. A node that was killed has no end."""
    complete: bool = False
    noise_floor_db: float | None = None
    counters: dict[str, int] = {}

    def write(self, out_dir: Path) -> None:
        write_whole(out_dir / RECORD, [json.dumps(self.model_dump(), indent=2, ensure_ascii=False), "\n"])


def read_record(folder: Path) -> HostRecord:
    path = folder / RECORD
    try:
        return HostRecord.model_validate_json(path.read_bytes())
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}; is {folder} the --out of `dscfq node`?"
        ) from None
    except ValidationError:
        raise InputError(f"{path} is not a node's record of format_version 1") from None
