"""The scales on which a response is fitted."""

from typing import Literal

import numpy as np

Transform = Literal["none", "log", "reciprocal"]
TRANSFORMS: tuple[Transform, ...] = ("none", "log", "reciprocal")


def transformed(response: np.ndarray, transform: Transform) -> np.ndarray:
    if transform == "none":
        return response
    return np.log(response) if transform == "log" else 1 / response


def restored(fitted: np.ndarray, transform: Transform) -> np.ndarray:
    """Back to the response's units; +inf where a fitted reciprocal is not positive."""
    if transform == "none":
        return fitted
    with np.errstate(over="ignore", divide="ignore"):
        return np.exp(fitted) if transform == "log" else np.where(fitted > 0, 1 / fitted, np.inf)


def scale_name(response: str, transform: Transform) -> str:
    return {"none": response, "log": f"log({response})", "reciprocal": f"1/{response}"}[transform]
