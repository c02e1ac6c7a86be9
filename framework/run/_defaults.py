"""Settle what the user left open. This is the only place that does so.

Each component, each parameter and the budget takes the first value that it finds among:

1. what the user gave,
2. the `defaults` of the local search, the refinement, the problem, the graph and the rule,
3. the value that the component declares, or else the framework's own.

The local search and the refinement precede the problem because they change what suits a colony.
A graph's `evaluations` precede the problem's, because the graph decides what an ant costs.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from framework.colony._focused import FocusedGraph
from framework.colony._multi_colony import MultiColony
from framework.colony._sweep import Sweep
from framework.components._budget import Budget
from framework.components._changing import Change
from framework.components._component import Component, check_bounds, copy_of
from framework.components._heuristic import ArrayHeuristic
from framework.components._hooks import KINDS
from framework.components._multi_objective import MultiObjective, ObjectiveList, single
from framework.components._objective import Objective
from framework.components._parents import check_parents
from framework.components._problem import Problem
from framework.components._registry import Registry, defined_by_built_in
from framework.components._rule import PheromoneRule
from framework.components._solver import Solver
from framework.function._problem import FunctionProblem
from framework.run._arguments import (
    DEFAULT,
    PARTS,
    RunArguments,
    find_owner,
    listed_objectives,
    parameter_keys,
    weighted_terms,
)
from framework.toolkit._aliasing import is_built_in
from framework.toolkit._errors import InputError, unknown_name
from framework.toolkit._inputs import read_array

_USER, _DECLARED = "user", "component"
# A component's `defaults` can name only what is settled after that component.
_LATER = ("refinement", "local_search", "heuristic", "parameters")
_KEYS = {
    "problem": (
        "objective",
        "rule",
        "graph",
        "evaluations",
        "for_rule",
        "for_front",
        "form",
        "plain_graph",
        *_LATER,
    ),
    "graph": ("evaluations", *_LATER),
    "pheromone-rule": _LATER,
    "refinement": _LATER[1:],
    "local-search": _LATER[2:],
}


class _Layer(NamedTuple):
    """What one `defaults` method returned."""

    origin: str
    values: Mapping[str, Any]
    built_in: bool


_FRAMEWORK = _Layer(
    "framework", {"rule": "mmas", "heuristic": "none", "evaluations": 100_000}, built_in=True
)


class ResolvedSettings:
    """The components and the budget of a run, and where each value came from.

    `origins` is that of `Plan`. `passed_over` has a message for each default that nothing reads.
    `tuned_defaults` has the origin of each value that was suggested for this rule or solver in
    particular. It is empty if none was, and None if the user has overridden them all. A problem
    that `changes` gets the part that carries a rule's trail across.
    """

    def __init__(
        self,
        problem: Problem,
        arguments: RunArguments,
        budget: Budget,
        registry: Registry,
        changes: bool = False,
    ) -> None:
        self._problem, self._given, self._registry = problem, dict(arguments), registry
        self._given["heuristic"] = _wrapped(arguments.get("heuristic"))
        self.origins: dict[str, Any] = {}
        self._parameters = arguments.get("parameters") or {}
        self._for_rule: Mapping[str, Any] = {}
        self._model: PheromoneRule | None = None
        method, multi_colony = self._named_method(self._parameters)
        strongest = method is None
        if multi_colony:  # it works on the trails and the ants of the graph that it was written for
            self._problem = problem = problem._with_released_defaults()
        asked = [] if arguments.get("objective") else [_layer_of(problem, None, strongest)]
        self.objective: Objective = self._required("objective", asked)
        self.objective.check(problem)
        if is_front := isinstance(self.objective, MultiObjective):
            self.objective._settle()
        self._single = single(problem, self.objective)[1]
        own = _layer_of(problem, self._single, strongest)
        own = _overlaid(own, own.values.get("for_front", {})) if is_front else own
        self._layers = [own]
        if strongest:
            method = self._component("rule", [own, _FRAMEWORK])
            if isinstance(method, Solver) and (multi_colony or self._named_parts()):
                method = self._component("rule", [_FRAMEWORK])  # what was named needs a trail
        else:
            self.origins["rule"] = _USER
        self.name: str = DEFAULT if strongest else method.name
        is_colony = not isinstance(method, Solver)
        self.parts = self._form(method)
        self.parts = (self._colony(method) if is_colony else self._baseline(method)) | self.parts
        if multi_colony:
            if not is_colony:
                raise InputError(
                    f"{multi_colony.name} needs an ant rule, and {method.name} is none."
                )
            self.name = multi_colony.name
            self.parts, self.origins["solver"] = {"solver": multi_colony, **self.parts}, _USER
        self.parts |= self._sweep(multi_colony or method, budget)
        if changes and "solver" not in self.parts and not is_front:
            self.parts["change"], self.origins["change"] = Change(), _FRAMEWORK.origin
        budgets = [layer for layer in [_FRAMEWORK, *self._layers] if "evaluations" in layer.values]
        self.budget = self._bounded(budget, budgets[-1])
        in_use = [*self.parts.values(), self.objective]
        self.passed_over = list(self._unknown_keys(in_use))
        self._set_parameters(in_use, self._parameters)
        self.tuned_defaults = self._tuned_defaults(in_use)

    def _sweep(self, method: Any, budget: Budget) -> dict[str, Any]:
        """What gets a front from a method that knows of only one objective, if it is needed."""
        if not isinstance(self.objective, MultiObjective):
            if method.finds_fronts:
                raise InputError(
                    f"{method.name} finds a Pareto front, and {self._problem.name} has the single "
                    f"objective '{self.objective.name}'. Give several, or use another solver."
                )
            return {}
        if budget.target is not None:
            raise InputError("A target is for a single objective, so leave it out.")
        if method.finds_fronts:
            _refuse_parts_for_one_objective(method, self.parts)
            return {}
        if getattr(self.parts.get("rule"), "finds_fronts", False):
            raise InputError(f"{method.name} needs a rule for a single objective.")
        self.origins["sweep"] = _FRAMEWORK.origin
        return {"sweep": Sweep()}

    def _named_method(self, parameters: Mapping[str, Any]) -> tuple[Any, MultiColony | None]:
        """The rule or baseline that the user named, and any solver that steers colonies of it."""
        named = self._given.get("solver")
        method = None if named in (None, DEFAULT) else self._make("solver", named)
        if not isinstance(method, MultiColony):
            return method, None
        for key in parameters.keys() & {"rule", "solver.rule", f"{method.name}.rule"}:
            method.set("rule", parameters[key])
        return None if method.rule == DEFAULT else self._make("solver", method.rule), method

    def _named_parts(self) -> list[str]:
        return [key for key in PARTS if self._given.get(key) not in (None, "none")]

    def _has_own_parts(self) -> bool:
        """Whether the user turned the local search off, or gave a part that is not built in."""
        parts = (self._make(k.replace("_", "-"), self._given[k]) for k in self._named_parts())
        own = any(not is_built_in(type(part).__module__) for part in parts)
        return own or self._given.get("local_search") == "none"

    def _form(self, method: Any) -> dict[str, Any]:
        """The form through which a solver for functions searches the problem, if it needs one."""
        problem, given = self._problem, self._given.get("form")
        if _takes_forms(problem) and not isinstance(method, Solver):
            raise InputError(
                f"{problem.name} is searched through a form, and has no graph for a pheromone "
                f"rule. These solvers fit it: {self._fitting('solver')}."
            )
        if _takes_forms(problem) and takes_functions(type(method)):
            return {"form": self._required("form", self._layers)}
        if given is not None:
            self._make("form", given)  # which says why, if it is the problem that does not fit
            raise InputError(f"{method.name} has a form of its own, so it takes no other.")
        return {}

    def _baseline(self, solver: Solver) -> dict[str, Any]:
        if given := self._named_parts():
            raise InputError(f"{solver.name} is no ant rule, so it takes no {given[0]}.")
        self.origins["solver"] = self.origins.pop("rule")
        return {"solver": solver}

    def _colony(self, rule: PheromoneRule) -> dict[str, Any]:
        problem, layers = self._problem, self._layers
        values = dict(layers[0].values)
        self._model = self._model_of(rule)
        by_name = values.get("for_rule", {})
        like = by_name.get(self._model.name, {}) if self._model else {}
        if for_rule := {**like, **by_name.get(rule.name, {})}:
            values["parameters"] = {**values.get("parameters", {}), **for_rule}
            self._for_rule = for_rule
        if values.get("plain_graph") and self._has_own_parts():
            values["graph"] = values["plain_graph"]
        layers[0] = layers[0]._replace(values=values)
        graph = self._required("graph", layers)
        layers += [_layer_of(graph, problem, self._single), _layer_of(rule, problem)]
        helpers = {}
        for key in ("refinement", "local_search"):
            if (helper := self._component(key, layers, optional=True)) is not None:
                helpers[key] = helper
                layers.insert(0, _layer_of(helper, problem))
        heuristic = self._component("heuristic", [*layers, _FRAMEWORK])
        heuristic = heuristic or self._make("heuristic", "none")
        return {"rule": rule, "graph": graph, "heuristic": heuristic, **helpers}

    def _model_of(self, rule: PheromoneRule) -> PheromoneRule | None:
        """The rule whose defaults this one takes. That depends on what the user has set."""
        if not rule._preset:
            return None
        for key, value in self._parameters.items():
            # What is not the rule's, or not valid, is found out when all parameters are set.
            with suppress(InputError):
                rule.set(find_owner([rule], key)[1], value)
        return rule._model()

    def _bounded(self, budget: Budget, layer: _Layer) -> Budget:
        if budget.target is not None and self.objective.maximise:
            # Results show a benefit and store it negated, and a target may be copied from either.
            budget = replace(budget, target=-abs(budget.target))
        if budget.bounded:
            self.origins["budget"] = _USER
            return budget
        self.origins["budget"] = layer.origin
        return replace(budget, evaluations=layer.values["evaluations"])

    def _set_parameters(self, in_use: list[Component], given: Mapping[str, Any]) -> None:
        origins: dict[tuple[int, str], str] = {}

        def credit(origin: str, component: Component) -> None:
            # A value that was set is in `vars`, while a declared default lives on the class.
            for name in vars(component):
                origins.setdefault((id(component), name), origin)

        for key, value in given.items():
            component, name = find_owner(in_use, key)
            component.set(name, value)
            origins[id(component), name] = _USER
        for key, component in {**self.parts, "objective": self.objective}.items():
            credit(self.origins.get(key, _DECLARED), component)  # an object brings its own values
            if key == "rule" and self._model:
                for name, origin in self._take_after(component, self._model).items():
                    origins.setdefault((id(component), name), origin)
            for layer in self._layers:
                _take_defaults(component, layer.values.get("parameters", {}))
                credit(layer.origin, component)
        for term in self.objective.terms if isinstance(self.objective, ObjectiveList) else ():
            for layer in self._layers:  # the list itself has taken the penalty of the whole run
                defaults = layer.values.get("parameters", {})
                _take_defaults(term, {k: v for k, v in defaults.items() if k != "penalty"})
        self.origins["parameters"] = {
            key: origins.get((id(component), name), _DECLARED)
            for key, (component, name) in parameter_keys(in_use).items()
        }

    def _take_after(self, rule: PheromoneRule, model: PheromoneRule) -> dict[str, str]:
        """Give a rule's open parameters its model's values, and say where these came from."""
        origins: dict[str, str] = {}
        for layer in self._layers:
            defaults = layer.values.get("parameters", {})
            _take_defaults(model, defaults)
            own = {k: v for k, v in defaults.items() if k.startswith(f"{rule.name}.")}
            _take_defaults(rule, own)
            origins = dict.fromkeys([*vars(model), *vars(rule)], layer.origin) | origins
        for name, value in rule._values_like(model).items():
            if name not in vars(rule):
                rule.set(name, value)
                origins.setdefault(name, f"{rule._preset} {model.name}")
        return origins

    def _tuned_defaults(self, in_use: list[Component]) -> dict[str, str] | None:
        origins = self.origins["parameters"]
        # A rule's own `defaults` are its general ones.
        layers = [x for x in self._layers if not x.origin.startswith(PheromoneRule.kind)]
        offered = [
            (key, layer.origin)
            for key, (component, name) in parameter_keys(in_use).items()
            for layer in layers
            for spelling in _spellings(self._standing_for(component, name), name)
            if spelling in layer.values.get("parameters", {})
            if spelling in self._for_rule or _is_for_one_method(component, name, spelling)
        ]
        taken = {key: origin for key, origin in offered if origins[key] == origin}
        return None if offered and not taken else taken

    def _standing_for(self, component: Component, name: str) -> Component:
        """The component by whose keys the defaults reach a parameter."""
        model = self._model
        is_taken = model and component is self.parts["rule"] and name in model.parameters
        return model if model and is_taken else component

    def _unknown_keys(self, in_use: list[Component]) -> Iterator[str]:
        """Plugins name one another's parameters by strings, so a wrong one must not pass unseen."""
        kinds = [kind for kind in KINDS if kind != "problem"]
        terms = self.objective.terms if isinstance(self.objective, ObjectiveList) else []
        components: list[Any] = [*in_use, *terms, Sweep, Change]
        components += self._registry.classes(*kinds)
        known = {
            spelling
            for component in components
            for name in component.parameters
            for spelling in _spellings(component, name)
        }
        for layer in self._layers:
            keys = _KEYS[layer.origin.partition(" ")[0]]
            faults = [unknown_name("key", str(k), keys) for k in layer.values if k not in keys]
            for key in layer.values.get("parameters", {}):
                if key not in known:  # the choices are too many to list
                    faults.append(unknown_name("parameter", str(key), known).split(" Choices:")[0])
            yield from (f"A default of the {layer.origin} is passed over. {x}" for x in faults)

    def _required(self, key: str, layers: Iterable[_Layer]) -> Any:
        if (component := self._component(key, layers)) is None:
            raise InputError(f"No {key} was named, and the problem's `defaults` has no '{key}'.")
        return component

    def _component(self, key: str, layers: Iterable[_Layer], optional: bool = False) -> Any:
        """The component that the user or the first layer names for `key`. None if there is none."""
        kind = "solver" if key == "rule" else key.replace("_", "-")
        given = [_Layer(_USER, self._given, built_in=False)] if self._given.get(key) else []
        layer = next((layer for layer in [*given, *layers] if key in layer.values), None)
        if layer is None:
            return None
        value, self.origins[key] = layer.values[key], layer.origin
        if value is None or (optional and value == "none"):
            return None

        def made(named: Any) -> Any:
            if isinstance(named, str) and layer.built_in:
                named = self._meant_by_built_in(kind, named)
            return self._make(kind, named)

        def objective(named: Any) -> Any:
            if any(entry.name == named for entry in self._registry.entries(kind)):
                return made(named)
            if listed := listed_objectives(named):
                each = [*map(objective, listed)]
                return ObjectiveList(each) if len(each) > 1 else each[0]
            if terms := weighted_terms(named):
                return self._problem.weighted_sum([(made(term), weight) for term, weight in terms])
            return made(named)

        return objective(value) if kind == "objective" else made(value)

    def _meant_by_built_in(self, kind: str, name: str) -> Any:
        """A built-in's default means another built-in, even if a plugin has taken that name."""
        named = self._registry.get(kind, name)
        # A problem's objective or form may come from the user's file, and then it means the user's.
        if kind in ("objective", "form") and isinstance(self._problem, named.problem_type):
            return named
        return self._registry.built_in(kind, name) or named

    def _make(self, kind: str, given: Any) -> Any:
        """A fresh component from a name, a class or an object."""
        problem = self._problem
        bases = (PheromoneRule, Solver) if kind == "solver" else KINDS[kind][1]
        given = _wrapped(given) if kind == "heuristic" else given
        found = self._registry.get(kind, given) if isinstance(given, str) else given
        if not issubclass(found if isinstance(found, type) else type(found), bases):
            raise InputError(f"{given!r:.60} cannot be used as the {kind}.")
        if missing := getattr(found, "__abstractmethods__", None):
            raise InputError(f"The {kind} '{found.name}' lacks {', '.join(sorted(missing))}.")
        if kind == "form" and not _takes_forms(problem):
            advice = getattr(found, "_advice", "")
            raise InputError(f"{problem.name} takes no form. {advice}".strip())
        if not self._fits(found):
            raise InputError(
                f"The {kind} '{found.name}' does not fit {problem.name}. "
                f"Those that do: {self._fitting(kind)}."
            )
        check_parents(found if isinstance(found, type) else type(found))
        made = found() if isinstance(found, type) else copy_of(found)
        check_bounds(made)
        return made

    def _fits(self, component: Any) -> bool:
        problem = self._problem
        return isinstance(problem, component.problem_type) or (
            _takes_forms(problem) and component.kind == Solver.kind and takes_functions(component)
        )

    def _fitting(self, kind: str) -> str:
        if kind == "solver" and not _takes_forms(self._problem):
            found = [entry.provided for entry in self._registry.entries(PheromoneRule.kind, kind)]
        else:
            provided = (entry.provided for entry in self._registry.entries(kind))
            found = [cls for cls in provided if not issubclass(cls, MultiColony)]
        return ", ".join(cls.name for cls in found if self._fits(cls)) or "none"


def _refuse_parts_for_one_objective(method: Any, parts: Mapping[str, Any]) -> None:
    """These would draw all the ants of a rule that finds fronts to the same weighted optimum."""
    for key, part in parts.items():
        if key in ("local_search", "refinement") or isinstance(part, FocusedGraph):
            raise InputError(
                f"{method.name} spreads its ants along a front, so it cannot use the "
                f"{key.replace('_', ' ')} '{part.name}'. A rule such as mmas can."
            )


def takes_functions(solver: Any) -> bool:
    """Whether a solver, or its class, can search a function and so a form."""
    return issubclass(FunctionProblem, solver.problem_type)


def _takes_forms(problem: Problem) -> bool:
    return type(problem)._family_of is not Problem._family_of


def _wrapped(heuristic: Any) -> Any:
    """An array, or a file that `numpy.save` wrote, stands for the heuristic with its values."""
    if isinstance(heuristic, str | os.PathLike) and os.fspath(heuristic).endswith(".npy"):
        return ArrayHeuristic(read_array(heuristic))
    if isinstance(heuristic, list | tuple) or hasattr(type(heuristic), "__array__"):
        return ArrayHeuristic(heuristic)
    return heuristic


def _layer_of(source: Any, *arguments: Any) -> _Layer:
    origin = f"{'problem' if isinstance(source, Problem) else source.kind} {source.name}"
    return _Layer(
        origin, source.defaults(*arguments), defined_by_built_in(type(source), "defaults")
    )


def _overlaid(layer: _Layer, values: Mapping[str, Any]) -> _Layer:
    parameters = {**layer.values.get("parameters", {}), **values.get("parameters", {})}
    return layer._replace(values={**layer.values, **values, "parameters": parameters})


def _spellings(component: Any, name: str) -> tuple[str, ...]:
    """The keys by which a default reaches a parameter, the most specific first.

    The owner is the class that declared the value now in force. So a subclass of `mmas` is set up
    as `mmas` is, unless it declares a value of its own.
    """
    return f"{component.name}.{name}", f"{component.parameters[name].owner}.{name}", name


def _is_for_one_method(component: Component, name: str, key: str) -> bool:
    """Whether a default reaches a rule or solver by a key that does not reach all rules."""
    is_common = name in PheromoneRule.parameters and key in (name, f"rule.{name}")
    return isinstance(component, PheromoneRule | Solver) and not is_common


def _take_defaults(component: Component, defaults: Mapping[str, Any]) -> None:
    """Set each parameter that is still open, unless the one that it replaces has been set."""
    for name, declared in component.parameters.items():
        for key in _spellings(component, name):
            if key in defaults and not {name, declared.replaces} & vars(component).keys():
                component.set(name, defaults[key])
