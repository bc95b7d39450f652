"""Warnings that point at the user's own line, however deep in the package they arise."""

import inspect
import warnings

_PACKAGE = __name__.partition(".")[0]


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == _PACKAGE:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def contradiction(found: str, proved: object) -> None:
    """Tell the user that something which was given out as proved is false."""
    warn(
        f"{found}, which contradicts the {proved} that was given out as proved, so this result may be wrong. "
        "If the model has numbers of very different sizes, give it other units or tighter bounds",
        RuntimeWarning,
    )
