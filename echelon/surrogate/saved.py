"""What writing and reading a surrogate's file have in common."""

import os
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import PlainValidator

FORMAT_VERSION = 2
"""Version 2 added neural nets and the target. A file of version 1 is read as having neither."""
FILE_NAME = "surrogate.json"

Array = Annotated[np.ndarray, PlainValidator(lambda values: np.array(values, dtype=float))]
"""An array that can be read back from JSON, where null stands for NaN."""


def surrogate_file(path: str | os.PathLike[str]) -> Path:
    """The path itself, or surrogate.json in it if it is a folder."""
    return Path(path) / FILE_NAME if os.path.isdir(path) else Path(path)
