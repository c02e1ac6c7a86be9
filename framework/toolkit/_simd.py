"""Moved."""

from framework.toolkit._primitives import WORD as WORD
from framework.toolkit._primitives import count_bits as count_bits
from framework.toolkit._primitives import first_reaching as first_reaching
from framework.toolkit._primitives import lowest_bit as lowest_bit
from framework.toolkit._primitives import prefetch as prefetch
from framework.toolkit._primitives import store_four as store_four
from framework.toolkit._primitives import unlike as unlike
