"""`ProblemOption`: a setting that belongs to the problem, and not to a solver."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, get_origin

from framework.components._component import Parameter
from framework.toolkit._errors import InputError


@dataclass(frozen=True)
class ProblemOption:
    """Declare an option in a problem's `known_options`.

    An option says which problem is solved, such as the instance to read from a file. Its name
    becomes a flag of `framework run` and `framework tune`, a key of a study's ``[[problem]]``, and
    a key of the `options` argument in Python.

    Parameters
    ----------
    type : type
        What the value is converted to. A `bool` option is a flag without a value, and one of a
        `list` type is a flag that may be repeated.
    help : str
        One sentence for ``--help``.
    ge, le : float, optional
        The least and the greatest value.
    method : str, optional
        The name of a method that takes the value and returns the changed problem. If the option
        is not given, the problem's attribute ``default_<name>`` applies, if it has one. Without
        `method`, a given value goes to `from_file` or `from_case` as a keyword argument.
    is_input : bool, default False
        Whether the value names a file to read. In a TOML file, it is then relative to that file.

    Examples
    --------
    >>> known_options = {"instance": ProblemOption(int, "Read the N-th instance.", ge=1)}
    """

    type: Any
    help: str
    _: KW_ONLY
    ge: float | None = None
    le: float | None = None
    method: str | None = None
    is_input: bool = False

    @property
    def _is_list(self) -> bool:
        return get_origin(self.type) is list


def options_of(kind: type) -> Mapping[str, ProblemOption]:
    """The options of a class of problem."""
    declared: Mapping[str, ProblemOption] = getattr(kind, "known_options", {})
    # In release 1.0.0, a problem took `periods` by overriding `first_periods`.
    if sum("first_periods" in vars(base) for base in kind.__mro__) > 1:
        return {"periods": _PERIODS, **declared}
    return declared


_PERIODS = ProblemOption(int, "Solve only the first N periods.", ge=1, method="first_periods")


def split_options(kind: type, options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The checked options that say how a problem of this class is read, and all the others."""
    declared = options_of(kind)
    reading = {
        name: _converted(name, declared[name], value)
        for name, value in options.items()
        if name in declared and declared[name].method is None
    }
    return reading, {name: value for name, value in options.items() if name not in reading}


def apply_options(problem: Any, options: Mapping[str, Any], with_defaults: bool = True) -> Any:
    """A problem that is already loaded, as changed by each option's method in declared order."""
    declared = options_of(type(problem))
    # A problem that changes passes options on to its stages.
    if hasattr(problem, "_with_each") and declared.keys().isdisjoint(options):
        return problem._with_each(lambda stage: apply_options(stage, options, with_defaults))
    for name in options:
        if name not in declared:
            known = f"Its options: {', '.join(declared)}." if declared else "It has no options."
            raise InputError(f"{problem.name} has no option '{name}'. {known}")
        if declared[name].method is None:
            raise InputError(
                f"The option '{name}' says how to read a problem, and {problem.name} is loaded "
                "already. Give it to load_problem, or name the file."
            )
    for name, option in declared.items():
        default = getattr(problem, f"default_{name}", None) if with_defaults else None
        if option.method and (value := options.get(name, default)) is not None:
            problem = getattr(problem, option.method)(_converted(name, option, value))
    return problem


def _converted(name: str, option: ProblemOption, value: Any) -> Any:
    bounds = {sign: x for sign, x in (("ge", option.ge), ("le", option.le)) if x is not None}
    if option._is_list and not isinstance(value, list | tuple):
        value = [value]
    try:
        return Parameter(None, bounds=bounds, type=option.type).convert(value)
    except ValueError as error:
        fault = str(error).replace("should", "must")
        raise InputError(f"{name} {fault}, not {value!r:.60}.") from None
