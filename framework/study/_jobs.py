"""`Job`: a plan packed for a worker, under a key that stands for all that decides its results."""

import copy
import logging
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from framework.components._registry import PLUGIN_FILE, Registry
from framework.function._problem import FunctionProblem
from framework.run._arguments import Source
from framework.run._plan import Plan, reference_solver
from framework.study._fingerprint import (
    Fingerprint,
    data_key,
    package_source,
    problem_data,
    refresh,
)
from framework.study._imports import imports_in, sources_reached
from framework.study._key_names import attributes
from framework.toolkit._aliasing import is_built_in
from framework.toolkit._errors import InputError, PluginError, describe
from framework.toolkit._inputs import read_bytes
from framework.toolkit._wording import listing
from framework.workers._pickling import CachedPickle, pickled

_log = logging.getLogger("framework")


class Job(NamedTuple):
    """The problem travels apart from the plan, because many plans share it."""

    plugins: CachedPickle
    problem: CachedPickle
    plan: CachedPickle
    key: str
    former_key: str
    """The key in earlier releases, which did not cover what the plugins import or load."""
    is_reference: bool = False
    is_read_anew: bool = False
    """Whether `former_key` also stands for a problem that lacked a limit of its file."""


class Packer:
    """Loads plugin files, and packs plans so that a worker needs none of the user's files."""

    def __init__(self, plugins: Iterable[Source], edited: Mapping[str, str] | None = None) -> None:
        package_source.cache_clear()  # in a notebook, it may have changed since the last study
        sources = [(Path(path).name, read_bytes(path), str(path)) for path in plugins]
        for _, source, filename in sources:
            refresh(source, filename)
        self.registry = _registry_with(sources)
        self._plugins, _ = _parcel(_PluginFiles(sources), sources)
        self._problem: tuple[Any, CachedPickle, frozenset[str]] | None = None
        self._edited, self._told = edited or {}, set[str]()
        self._code: dict[frozenset[str], tuple[list[Any], list[Any]]] = {}

    def pack(self, plan: Plan) -> Job:
        if isinstance(plan.problem, FunctionProblem) and plan.problem.checkpoint:
            raise InputError("A checkpoint is for a single run, so leave it out here.")
        # The problem has a key of its own, and the other two do not bear on results.
        state, apart = attributes(plan, plan.__getstate__()), ("problem", "name", "origins")
        return self._job(plan, [item for item in state if item[0] not in apart])

    def pack_reference(self, plan: Plan) -> Job:
        """The job that finds the reference of a plan's problem and objective."""
        objective = copy.copy(plan.objective)
        vars(objective).pop("penalty", None)
        identity = ("reference", objective, reference_solver(plan.problem, self.registry))
        return self._job(plan, identity)._replace(is_reference=True)

    def _job(self, plan: Plan, identity: Any) -> Job:
        if self._problem is None or self._problem[0] is not plan.problem:
            self._problem = plan.problem, *_parcel(plan.problem, problem_data(plan.problem))
        _, problem, problem_unread = self._problem
        rest = copy.copy(plan)
        del rest.problem
        packed, unread = _parcel(rest, (problem.key, identity))
        if (modules := problem_unread | unread) not in self._code:
            self._code[modules] = self._code_beyond(modules)
        inputs, edits = self._code[modules]
        key = Fingerprint((packed.key, inputs, edits)).key if inputs or edits else packed.key
        job = Job(self._plugins, problem, packed, key, key if edits else packed.key)
        if edits or (released := plan.problem._as_released()) is plan.problem:
            return job
        former = Fingerprint((Fingerprint(problem_data(released)).key, identity)).key
        return job._replace(former_key=former, is_read_anew=True)

    def _code_beyond(self, modules: frozenset[str]) -> tuple[list[Any], list[Any]]:
        """What the user's code imports or loads, and the edits of the built-in code in use."""
        files = [sys.modules[name] for name in sorted(modules) if name.startswith(PLUGIN_FILE)]
        roots = modules.union(*(imports_in(file.__source__) for file in files))
        sources = sources_reached(roots, built_in=bool(self._edited))
        own = [item for item in sorted(sources.items()) if not is_built_in(item[0])]
        edits = [
            (name, digest)
            for name, digest in sorted(self._edited.items())
            if name in sources or name.startswith("framework.")
        ]
        if untold := [name for name, _ in edits if name not in self._told]:
            self._told.update(untold)
            _log.info(f"Some runs use built-in code that has been edited: {listing(untold)}.")
        return [*own, *map(data_key, files)], edits


class _PluginFiles:
    """Plugin files, which arrive in a worker as a registry."""

    def __init__(self, sources: list[tuple[str, bytes, str]]) -> None:
        self._sources = sources

    def __reduce__(self) -> tuple[Any, ...]:
        return _registry_with, (self._sources,)


def _registry_with(sources: list[tuple[str, bytes, str]]) -> Registry:
    registry = Registry()
    others = len(registry.failures)
    for source in sources:
        registry.add_source(*source)
    if failures := registry.failures[others:]:
        raise PluginError(" ".join(failures))
    return registry


def _parcel(value: Any, identity: Any) -> tuple[CachedPickle, frozenset[str]]:
    """A value under the key of its `identity`, and the modules that this key has not read."""
    try:
        fingerprint = Fingerprint(identity)
        return CachedPickle(fingerprint.key, pickled(value)), frozenset(fingerprint.unread)
    except Exception as error:
        raise InputError(
            f"This cannot be sent to a worker: {describe(error)} Problems and components must "
            "survive pickling, so open files and connections inside their methods."
        ) from error
