"""Public names are for ever: a new one passes, and a lost or changed one fails.

To pin new names, run: python tests/core/test_public_names.py
That only ever adds lines to public_names.txt.
"""

import ast
import contextlib
import dataclasses
import importlib
import inspect
import io
import json
from pathlib import Path

import typer

import framework
from framework.cli import build_app
from framework.cli._plugins import list_plugins
from framework.components import _hooks as hooks
from framework.study._tuning import Tuning
from framework_tsp import TourProblem

PINNED = Path(__file__).with_name("public_names.txt")
# The released paths of what `framework.toolkit` and `framework.cli` now export.
RELEASED = (
    "budget cli.study errors inputs kernels lazy limits outputs report.wording result schema simd"
)
MODULES = (
    "framework",
    "framework.cli",
    "framework.problems",
    "framework.toolkit",
    "framework.report",
    "framework.study",
    "framework.testing",
    "framework_ants",
    "framework_baselines",
    "framework_cvrp",
    "framework_jobshop",
    "framework_mkp",
    "framework_qap",
    "framework_reservoir",
    "framework_reservoir.reproduction",
    "framework_reservoir.series",
    "framework_tsp",
)
# Members that only the project's own modules call, and which stay free to change.
PLUMBING = {
    "GridGraph": "around decision_range decisions layer_groups layers_of on_arcs period_costs "
    "stretch tabulate targets",
    "Archive": "__init__ of",
    "FunctionProblem": "caller count_designs reads_plugin_files with_checkpoint with_noise "
    "with_timeout with_workers",
    "Graph": "fit_to_trail",
    "GridRefinement": "corridors",
    "HoneyBeeMating": "mating_flight",
    "Iteration": "__init__",
    "LayeredGraph": "narrow_paths",
    "MultiColony": "assemble",
    "PeriodObjective": "terms terms_of",
    "PolicyProblem": "__init__",
    "Problem": "weighted_sum with_result",
    "StorageGraph": "has_table",
    "Plan": "colony_parts in_words later new_search result_of warn_of_idle",
    "Registry": "built_in classes kind_and_options kind_of problem_options read",
    "Search": "__init__ begin close columns conclude end_iteration is_outdated keep_best record "
    "reported",
    "Trail": "__init__ tidy",
    "Weights": "__init__ heuristic pack symmetric",
    "_PowerHeuristic": "of",
}


def arguments(label, function):
    """A line for each argument, with its position, and another if it may be left out."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, p in enumerate(parameters):
        if p.name.startswith("_"):
            continue
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            yield f"{label}({'*' if p.kind == p.VAR_POSITIONAL else '**'})"
            continue
        yield f"{label}({p.name})" if p.kind == p.KEYWORD_ONLY else f"{label}({p.name}) {position}"
        if p.default is not p.empty:
            yield f"{label}({p.name}) optional"


def members(label, cls, exported):
    """What a class declares, or has from bases that are not public in their own right."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("framework")]
    parents = [base for base in ours[1:] if base in exported]
    yield from (f"{label} extends {parent.__name__}" for parent in parents)
    inherited = {name for parent in parents for name in declared(parent)}
    plumbing = {name for base in ours for name in PLUMBING.get(base.__name__, "").split()}
    names = declared(cls) - inherited - plumbing
    names |= {name for name in inherited - plumbing if takes_other_arguments(cls, name, parents)}
    if issubclass(cls, framework.Component):
        names -= set(cls.parameters)  # `components` has them
    for name in names:
        member = getattr(cls, name, None)
        if name == "__init__":
            yield from arguments(label, cls)
        elif not name.startswith("_"):
            yield f"{label}.{name}"
            if inspect.isfunction(member) or inspect.ismethod(member):
                yield from arguments(f"{label}.{name}", member)


def takes_other_arguments(cls, name, parents):
    """Whether a class gives an inherited method a signature that no parent has."""
    methods = [getattr(own, name, None) for own in (cls, *parents)]
    if name.startswith("_") or not inspect.isfunction(methods[0]):
        return False
    own, *others = (list(arguments("", m)) for m in methods if inspect.isfunction(m))
    return own not in others


def declared(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("framework")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    if hasattr(cls, "model_fields"):  # the rest is pydantic's
        return set(cls.model_fields)
    return names | (
        {"__init__"} if dataclasses.is_dataclass(cls) or tuple in cls.__mro__ else set()
    )


def exported(modules):
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in map(importlib.import_module, modules)
        for name in module.__all__
    }


def python_names():
    public, pinned = exported(MODULES), PINNED.read_text("utf-8").splitlines()
    released = exported(f"framework.{name}" for name in RELEASED.split())
    public |= {label: value for label, value in released.items() if label in pinned}
    classes = [value for value in public.values() if inspect.isclass(value)]
    for label, value in public.items():
        yield label
        if inspect.isclass(value):
            yield from members(label, value, classes)
        elif inspect.isfunction(value):
            yield from arguments(label, value)
    yield from (f"hook {name}" for name in vars(hooks) if name.startswith("framework_"))


def attributes_of_objects():
    """Those that are set in `__init__`, or whose class is returned but not exported."""
    plan = framework.Plan("dez-synthetic", periods=2, budget=framework.Budget(iterations=1))
    seen = [plan, framework.Registry(), TourProblem([[0]])]
    plan.run(observers=[seen.append])
    for each in seen:
        label = f"{type(each).__module__.partition('.')[0]}.{type(each).__name__}"
        yield from (f"{label}.{name}" for name in vars(each) if not name.startswith("_"))
    yield from (f"result of tune: {field.name}" for field in dataclasses.fields(Tuning))


def components():
    for entry in framework.Registry().entries():
        if entry.package == "aco-framework" and entry.kind != "command":
            yield f"{entry.kind} {entry.name}"
            for name in getattr(entry.provided, "parameters", ()):
                yield f"{entry.kind} {entry.name} --set {name}"


def commands(label, command):
    yield label
    yield from (f"{label} {flag}" for p in command.params for flag in p.opts if flag[0] == "-")
    for name, below in getattr(command, "commands", {}).items():
        yield from commands(f"{label} {name}", below)


def fields(label, value):
    if isinstance(value, list):
        for item in value:
            yield from fields(label, item)
    for key, item in value.items() if isinstance(value, dict) else ():
        yield f"{label}.{key}"
        if key not in ("parameters", "origins"):
            yield from fields(f"{label}.{key}", item)


def json_fields():
    reference = framework.Reference(1.0, "ipopt", "proven optimum")
    cases = map(framework.load_problem, ("dez-synthetic", "workshop", "parcels", "cargo"))
    function = framework.FunctionProblem(sum, [framework.Integer(0, 9)])
    for problem in (*cases, function, TourProblem([[0, 1], [1, 0]])):
        result = framework.Plan(problem, solver="mmas", budget=framework.Budget(1)).run()
        yield from fields("json run", dataclasses.replace(result, reference=reference).to_json())
        yield from (f"history {name}" for name in result.history)
        yield from (f"json inspect {problem.kind}.{key}" for key in problem.describe())
    birch = Path(__file__).parents[2] / "docs" / "examples" / "birch.toml"
    tested = framework.solve(birch, form="standard", reference=False).to_json()
    yield from fields("json run", {key: tested[key] for key in ("form", "solution", "test")})
    result = framework.solve(problem, solver="hyper-cube", iterations=1)
    yield from (f"history {name}" for name in result.history)
    from framework_reservoir.series import read_record

    record = read_record(Path(__file__).parents[2] / "docs" / "examples" / "alder-flows.xlsx")
    yield from fields("json inspect record", record.summary())
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        list_plugins(as_json=True)
    for entry in json.loads(printed.getvalue()):
        yield from fields("json list-plugins", entry)
        yield from fields("json list-plugins.parameters.*", [*entry["parameters"].values()])


def public_names():
    return {
        *python_names(),
        *attributes_of_objects(),
        *components(),
        *commands("command framework", typer.main.get_command(build_app())),
        *json_fields(),
    }


def test_no_public_name_is_lost():
    pinned = set(PINNED.read_text("utf-8").splitlines())
    assert pinned
    assert sorted(pinned - public_names()) == []


def test_the_built_in_plugins_use_only_the_cores_public_names():
    root = Path(__file__).parents[2]
    used = {
        (node.module, alias.name)
        for file in [*root.glob("plugins/**/*.py"), *root.glob("baselines/**/*.py")]
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "framework"
        for alias in node.names
    }
    public = {(module, n) for module in MODULES for n in importlib.import_module(module).__all__}
    assert used
    assert used - public == set()


def test_only_a_change_that_breaks_callers_loses_a_line():
    def lost(changed):
        return set(arguments("f", lambda a, b=1, *, c=2: 0)) - set(arguments("f", changed))

    assert not lost(lambda a=0, b=1, d=3, *, e=4, c=2: 0)
    assert lost(lambda x, b=1, *, c=2: 0) == {"f(a) 0"}
    assert lost(lambda a, d=3, b=1, *, c=2: 0) == {"f(b) 1"}
    assert lost(lambda a, b=1, *, c: 0) == {"f(c) optional"}


if __name__ == "__main__":
    old = set(PINNED.read_text("utf-8").splitlines()) if PINNED.exists() else set()
    new = public_names() - old
    PINNED.write_text("\n".join(sorted(old | new)) + "\n", "utf-8", newline="\n")
    print(f"Pinned {len(new)} new names.")
