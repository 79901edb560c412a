"""What is read from one source."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd


@dataclass
class Part:
    """The runs of one source, with the line that each came from."""

    path: Path
    runs: pd.DataFrame
    lines: np.ndarray
    metrics: list[str]
    layout: str
    remarks: list[str]
    floor: float = 0.0
    columns: list[str] = field(default_factory=list)
    headed: bool = True
    numbered_rows: int | None = None  # how many, where problems have no names and are known by their place
    solver_column: str = ""
    spare: dict[str, np.ndarray] = field(default_factory=dict)  # unused columns, which may explain repeats
