"""Moved."""

from framework.workers._pickling import CachedPickle as Parcel  # noqa: F401
from framework.workers._pickling import is_installed as is_installed
from framework.workers._pickling import is_users as is_users
from framework.workers._pickling import module_of as module_of
from framework.workers._pickling import pickled as pickled
