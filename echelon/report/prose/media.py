"""Any result as plain text, or as a notebook shows it."""

from html import escape

from echelon.display import Block
from echelon.errors import ranked
from echelon.result import Result


def as_text(result: Result) -> str:
    """Its `repr`."""
    texts = [block if isinstance(block, str) else block.as_text() for block in _blocks(result)]
    return "\n\n".join(texts)


def as_html(result: Result) -> str:
    """Its view in a notebook."""
    return "".join(map(_block_as_html, _blocks(result)))


def _block_as_html(block: Block) -> str:
    return f"<p>{escape(block)}</p>" if isinstance(block, str) else block.as_html()


def _blocks(result: Result) -> list[Block]:
    weighty, remarks = ranked(result.warnings)
    warnings = [f"Warning: {warning}" for warning in weighty]
    return [*result.summary(), *warnings, *(f"Note: {remark}" for remark in remarks)]
