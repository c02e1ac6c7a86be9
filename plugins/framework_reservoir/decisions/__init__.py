"""Questions that are answered by running one policy many times: stress tests, yield and advice."""

from framework_reservoir.decisions._advice import Advice
from framework_reservoir.decisions._advise import advise
from framework_reservoir.decisions._stress_test import StressTest, reservoir_yield, stress_test

__all__ = ["Advice", "StressTest", "advise", "reservoir_yield", "stress_test"]
