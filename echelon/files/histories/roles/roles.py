"""The role of each of a history's columns."""

from collections.abc import Sequence
from typing import NamedTuple


class Roles(NamedTuple):
    """Headers, or None where no column has the role."""

    date_parts: Sequence[str]
    """The column of dates, or those of their parts from the coarsest. Empty if they run across."""
    item: str | None
    location: str | None
    values: Sequence[str]
    """The columns of quantities."""
    is_long: bool = False
    """Whether there is one such column. Otherwise each is a series, or a period."""
    are_values_dated: bool = False
    """Whether their headers are periods, or parts of dates."""
    are_years_across: bool = False
    """Whether those parts are the years."""
    invoice: str | None = None
    price: str | None = None
    stock_flags: Sequence[str] = ()
    """The columns that tell which rows were out of stock."""

    @property
    def labels(self) -> list[str]:
        """The columns that say whose quantity a row holds, and when."""
        return [*self.date_parts, *filter(None, (self.item, self.location))]

    def unused(self, headers: Sequence[str]) -> list[str]:
        """Those of the `headers` that are neither labels, quantities nor flags."""
        used = {*self.labels, *self.values, *self.stock_flags}
        return [header for header in headers if header not in used]
