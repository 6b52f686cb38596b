"""Reading a saved surrogate."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from echelon.errors import InputError, listed, located
from echelon.model.base import problems_in
from echelon.surrogate.auto.result import AutoSurrogate
from echelon.surrogate.base import Surrogate
from echelon.surrogate.regression.result import Regression
from echelon.surrogate.saved import FORMAT_VERSION, surrogate_file

_KINDS: dict[str, type[Surrogate]] = {
    Regression.model: Regression,
    AutoSurrogate.model: AutoSurrogate,
}
_DISAGREEMENT = "its parts do not agree with one another"


def load_surrogate(path: str | os.PathLike[str]) -> Surrogate:
    """Read a saved surrogate. It predicts without the simulator.

    Parameters
    ----------
    path
        The file, or a campaign's folder that holds surrogate.json.

    Returns
    -------
    Surrogate
        As it was when it was saved.

    Examples
    --------
    >>> import echelon
    >>> import pandas as pd
    >>> table = pd.DataFrame({"x": [0, 1, 2, 3, 4], "y": [1, 3, 5, 7, 9]})
    >>> echelon.fit_surrogate(table, "y").save("line.json")
    >>> echelon.load_surrogate("line.json").natural_equation
    'y = 1 + 2*x'
    """
    file = surrogate_file(path)
    with located(file):
        document = _read(file)
        _check_version(document)
        return _build(_kind_of(document), document)


def _read(file: Path) -> Any:
    try:
        return json.loads(file.read_bytes())
    except FileNotFoundError:
        raise InputError(
            "there is no such file; `echelon fit` or `echelon run` writes it"
        ) from None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})") from None
    except (ValueError, RecursionError):
        raise _damaged("it is not valid JSON") from None


def _check_version(document: Any) -> None:
    version = document.get("format_version") if isinstance(document, dict) else None
    if not isinstance(version, int) or version < 1:
        raise _damaged("it has no valid format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"has format version {version}, from a newer echelon, and this one reads "
            f"{FORMAT_VERSION}; upgrade echelon, or fit again"
        )


def _kind_of(document: dict[str, Any]) -> type[Surrogate]:
    model = str(document.get("model"))
    if model not in _KINDS:
        raise InputError(
            f"holds the model '{model}', and this echelon knows {listed(_KINDS)}; "
            "upgrade echelon, or fit again"
        )
    return _KINDS[model]


def _build(kind: type[Surrogate], document: dict[str, Any]) -> Surrogate:
    try:
        surrogate = TypeAdapter(kind).validate_python(document)
        _exercise(surrogate)
    except ValidationError as error:
        raise _damaged(problems_in(error)[0].removesuffix("; add it")) from None
    except (ArithmeticError, InputError, LookupError, RecursionError, TypeError, ValueError):
        raise _damaged(_DISAGREEMENT) from None
    return surrogate


def _exercise(surrogate: Surrogate) -> None:
    """Use every part once, so that damage shows now and not as a traceback later."""
    has_ranges = all(factor.low < factor.high for factor in surrogate.factors)
    is_finite = all(np.isfinite(array).all() for array in _model_arrays(surrogate))
    if not (has_ranges and is_finite and _has_matching_points(surrogate) and _has_nets(surrogate)):
        raise ValueError(_DISAGREEMENT)
    surrogate.predict({factor.name: factor.centre for factor in surrogate.factors})
    surrogate.summary()
    surrogate.details()


def _has_matching_points(surrogate: Surrogate) -> bool:
    pairs = [(surrogate.observed, surrogate.fitted), (surrogate.observed, surrogate.residuals)]
    if surrogate.fresh:
        pairs.append((surrogate.fresh.observed, surrogate.fresh.predicted))
    return all(first.ndim == 1 and first.shape == second.shape for first, second in pairs)


def _has_nets(surrogate: Surrogate) -> bool:
    """Or needs none."""
    if not isinstance(surrogate, AutoSurrogate):
        return True
    if surrogate.ensemble:
        return bool(surrogate.ensemble.nets)
    return not any(part.neural_share for part in surrogate.parts)


def _model_arrays(surrogate: Surrogate) -> list[np.ndarray]:
    """The numbers from which it predicts."""
    if isinstance(surrogate, Regression):
        return [surrogate.polynomial.estimates]
    assert isinstance(surrogate, AutoSurrogate)
    arrays = [surrogate.points]
    for part in surrogate.parts:
        arrays += [part.surface.coefficients, part.surface.weights]
    for net in surrogate.ensemble.nets if surrogate.ensemble else ():
        for layer in net:
            arrays += [layer.weights, layer.biases]
    return arrays


def _damaged(cause: str) -> InputError:
    return InputError(
        f"is damaged or is not a saved surrogate ({cause}); fit again to write a new one"
    )
