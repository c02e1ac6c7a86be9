"""The `framework` command, and the parts of it that a plugin's own command can use."""

from typing import TYPE_CHECKING

from framework.cli._app import build_app as build_app
from framework.cli._app import main
from framework.cli._study import Jobs, Scheduler, resumable
from framework.toolkit._lazy import lazy_names

if TYPE_CHECKING:
    from framework.cli._display import show_results
else:
    __getattr__ = lazy_names(__name__, {"framework.cli._display": ("show_results",)})

__all__ = ["Jobs", "Scheduler", "main", "resumable", "show_results"]
