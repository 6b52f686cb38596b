"""Users' tables."""

from __future__ import annotations

import io
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from echelon.errors import InputError, located
from echelon.files.text import read_text


def read_frame(path: Path, names: Sequence[str] = ()) -> pd.DataFrame:
    with located(path):
        try:
            return pd.read_csv(io.StringIO(read_text(path)))
        except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
            raise InputError(f"is not a CSV table ({error})") from None
