"""`framework list-plugins`."""

import json
from typing import Any

from framework.cli import _flags as flags
from framework.components._component import Parameter
from framework.components._help import bounds_text, type_name
from framework.components._hooks import KINDS
from framework.components._options import options_of
from framework.components._registry import Entry, Registry

_ORDER = ("case", *KINDS)


def list_plugins(plugins: flags.Plugins = None, as_json: flags.AsJson = False) -> None:
    """List every case and component, with its parameters."""
    entries = Registry(plugins or ()).entries(*_ORDER)
    entries.sort(key=lambda entry: _ORDER.index(entry.kind))
    if as_json:
        print(json.dumps([_as_json(entry) for entry in entries], indent=1, default=repr))
        return
    for index, entry in enumerate(entries):
        if index == 0 or entries[index - 1].kind != entry.kind:
            print("\n" * bool(index) + entry.kind)
        print(f"  {entry.name} [{entry.package}]  {entry.description}")
        for name, declared in _parameters(entry).items():
            allowed = bounds_text(declared)
            print(f"      {f'{name} = {declared.default}':<26} {declared.help}{allowed}".rstrip())
        for name, option in (options_of(entry.provided) if entry.kind == "problem" else {}).items():
            print(f"      --{name.replace('_', '-'):<24} {option.help}")
    print("\nA problem or graph may bring other defaults: `run --explain` shows those in force.")


def _parameters(entry: Entry) -> dict[str, Parameter]:
    return dict(getattr(entry.provided, "parameters", {}))


def _as_json(entry: Entry) -> dict[str, Any]:
    parameters = {
        name: {
            "type": type_name(p.type),
            "default": p.default,
            "help": p.help,
            **p.bounds,
        }
        for name, p in _parameters(entry).items()
    }
    fields = {key: getattr(entry, key) for key in ("kind", "name", "package", "description")}
    return {**fields, "parameters": parameters}
