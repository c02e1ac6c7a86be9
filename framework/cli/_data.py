"""Moved."""

from framework.cli._plugins import add as add
from framework.cli._plugins import data_app as app  # noqa: F401
from framework.cli._plugins import get as get
from framework.cli._plugins import list_datasets as list_datasets
