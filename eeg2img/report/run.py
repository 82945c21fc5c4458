from pathlib import Path
from typing import Any


def write_report(folder: Path, results: Any) -> None:
    pass
