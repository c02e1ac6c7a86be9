"""The errors that users are meant to read, and the wording that they share."""

import difflib
import importlib
import re
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import PurePath
from types import ModuleType


class FrameworkError(Exception):
    """A fault whose message says all there is to know. The command shows no traceback."""

    exit_status = 2


class InputError(FrameworkError, ValueError):
    """A name, parameter or file cannot be used."""


class PluginError(FrameworkError):
    """A component broke its contract."""


class FunctionError(PluginError):
    """A function failed in all of its first calls. What it raised, if anything, is the cause."""


class InfeasibleError(FrameworkError):
    """The problem provably has no feasible solution."""

    exit_status = 3


@contextmanager
def errors_in(source: object) -> Iterator[None]:
    """Start the message of any `InputError` with where the data came from.

    Parameters
    ----------
    source : object
        Words for the place, or a `Path`, which is not added to a message that names it already.
    """
    try:
        yield
    except InputError as error:
        named = rf"(?:^|\b(?:in|read) ){re.escape(str(source))}[:, ]"
        if isinstance(source, PurePath) and re.search(named, str(error)):
            raise
        raise InputError(f"{source}: {error}") from None


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Write the message for a name that is not known.

    Parameters
    ----------
    kind : str
        What was being named, such as 'graph'.
    name : str
        What the user gave.
    known : iterable of str
        The valid names.

    Returns
    -------
    str
        A message with the nearest name and all the choices.
    """
    choices = sorted(set(known))
    nearest = difflib.get_close_matches(name.lower(), choices, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return f"Unknown {kind} '{name}'.{hint} Choices: {', '.join(choices) or 'none'}."


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or raise an `InputError` that says how to install it.

    Parameters
    ----------
    module : str
        The module's full name.
    extra : str
        The extra of aco-framework that brings it.

    Returns
    -------
    module
    """
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(
            f"This needs {package}, from the '{extra}' extra of aco-framework ({error}). "
            f'Run pip install ".[{extra}]" in the project\'s folder, or pip install {package}.'
        ) from error


def describe(error: BaseException) -> str:
    """An exception in a line, with the place where it was raised."""
    frames = traceback.extract_tb(error.__traceback__)
    located = frames and not isinstance(error, SyntaxError | FrameworkError)
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if located else ""
    return f"{type(error).__name__}: {str(error).rstrip('.')}{place}."
