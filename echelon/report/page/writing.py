"""`write_report`: fills the template with a result's sections, and writes the page."""

from __future__ import annotations

import base64
import io
import platform
from importlib import metadata, resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from echelon._version import __version__
from echelon.errors import InputError, ranked
from echelon.files.output.atomic import whole_file
from echelon.files.output.places import PAGE, checked_file
from echelon.files.studies import FilePath
from echelon.planning.result import Plan
from echelon.report.page.plan.contents import plan_contents
from echelon.result import Result

if TYPE_CHECKING:  # a plan with no backtest draws nothing, and Matplotlib is slow to import
    from matplotlib.figure import Figure

    from echelon.report.plots.catalogue import Drawing

_LIBRARIES = ("numpy", "numba", "simpy", "scipy", "statsmodels", "scikit-learn")
"""Those whose version can change a result."""
_OPENING_WORDS = (
    "the ",
    "no ",
    "stocking ",
    "stalled ",
    "one ",
    "results ",
    "regret ",
    "with ",
    "policy objects ",
)
"""A warning that opens otherwise may open with a location or a field, whose case must stay."""
_MISSED_TARGET = "no policy was found"
"""Every warning of a limit that a search could not keep says so."""
_WIDEST_HALF = 6.5
"""In inches. A wider figure gets a row of the page to itself."""
_CSS_PIXELS_PER_INCH = 96
_MEDIA_TYPES = {"png": "image/png", "svg": "image/svg+xml"}


def write_report(
    result: Result, path: FilePath, *, title: str | None = None, command: str | None = None
) -> Path:
    """Write a result as one HTML file that needs nothing else.

    Parameters
    ----------
    result
        Any result, such as that of `simulate`, `run_study` or `plan`.
    path
        The file to write. It appears whole or not at all, and replaces any that is there.
    title
        The page's heading. By default, "echelon report".
    command
        Shown at the foot of the page, as the way to repeat the work.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import echelon
    >>> result = echelon.simulate("experiments/spare-parts.toml", horizon=100, replications=2)
    >>> page = echelon.write_report(result, "spares.html", title="Spare parts")
    >>> "<h1>Spare parts</h1>" in page.read_text(encoding="utf-8")
    True
    """
    if not isinstance(result, Result):
        raise InputError(
            f"a report needs a result, such as that of simulate(), not a {type(result).__name__}"
        )
    path = checked_file(path, PAGE)
    if isinstance(result, Plan):
        name = "plan/plan.html"
        contents = plan_contents(result)
    else:
        name = "page.html"
        contents = _contents(result)
    page = _template(name).render(
        **contents,
        title=title or "echelon report",
        seed=_seed(result.to_dict()),
        versions=_versions(),
        command=command,
    )
    with whole_file(path) as file:
        file.write(page)
    return path


def _contents(result: Result) -> dict[str, Any]:
    """A missed target comes first among the warnings. Only remarks are folded away."""
    from echelon.report.page.sections import sections_of
    from echelon.report.page.what_if import panel_data

    weighty, remarks = ranked(result.warnings)
    weighty.sort(key=lambda warning: _MISSED_TARGET not in warning)
    return {
        "sections": sections_of(result),
        "warnings": [_capitalised(warning) for warning in weighty],
        "remarks": [_capitalised(remark) for remark in remarks],
        "panel": panel_data(result),
    }


def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals.update(asset=_asset, image=_image)
    return environment.get_template(name)


def _asset(name: str) -> str:
    return resources.files("echelon.report.page").joinpath(name).read_text(encoding="utf-8")


def _capitalised(warning: str) -> str:
    if warning.startswith(_OPENING_WORDS):
        return warning[0].upper() + warning[1:]
    return warning


def _versions() -> str:
    versions = [f"echelon {__version__}", f"Python {platform.python_version()}"]
    versions += [f"{library} {metadata.version(library)}" for library in _LIBRARIES]
    return ", ".join(versions)


def _seed(document: dict[str, Any]) -> int | None:
    """A whole study keeps its run settings with its campaign."""
    simulated = document.get("campaign", document)
    return simulated.get("run", {}).get("seed")


def _image(draw: Drawing) -> dict[str, Any]:
    """SVG leaves unusual letters to the reader's browser. As an image, it can run no script."""
    from echelon.report.plots.catalogue import render
    from echelon.report.plots.fonts import needs_more_than_usual

    figure = draw()
    format = "svg" if needs_more_than_usual(figure) else "png"
    picture = io.BytesIO()
    render(figure, picture, format)
    return {
        "type": _MEDIA_TYPES[format],
        "data": base64.b64encode(picture.getvalue()).decode(),
        "text": _title_of(figure),
        "wide": figure.get_figwidth() > _WIDEST_HALF,
        "width": round(figure.get_figwidth() * _CSS_PIXELS_PER_INCH),
    }


def _title_of(figure: Figure) -> str:
    """For readers who cannot see it, and so without the escapes of `style.literal`."""
    titles = [figure.get_suptitle(), *(axes.get_title() for axes in figure.axes)]
    first = next(filter(None, titles), "Plot")
    return first.replace(r"\$", "$")
