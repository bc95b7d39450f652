"""Turn the absence of an optional package into the command that installs it."""

from collections.abc import Iterator
from contextlib import contextmanager

_EXTRA_OF_MODULE = {
    "graphviz": "notebook",
    "matplotlib": "notebook",
    "pandas": "notebook",
    "tqdm": "notebook",
}


@contextmanager
def optional_packages() -> Iterator[None]:
    """Wrap code that imports an optional package where it uses it."""
    try:
        yield
    except ImportError as error:
        module = (error.name or "").partition(".")[0]
        if module not in _EXTRA_OF_MODULE:
            raise
        package = module.replace("_", "-")
        raise ModuleNotFoundError(
            f"this needs the optional package {package}: run `pip install {package}`, "
            f'or `pip install ".[{_EXTRA_OF_MODULE[module]}]"` in a checkout of kbest_oxidd',
            name=module,
        ) from error
