"""A part of a page. It is apart from `sections`, which imports every result and its plots."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from echelon.display import Block

if TYPE_CHECKING:
    from echelon.report.plots.catalogue import Drawing


@dataclass(frozen=True)
class Section:
    """A part of the page under one heading. `details` are folded away until they are asked for."""

    title: str
    blocks: Sequence[Block] = ()
    plots: Sequence[Drawing] = ()
    details: Sequence[Block] = ()
