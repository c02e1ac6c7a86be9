"""Small job shops, and what plain Python says about them."""

import random
from itertools import combinations, pairwise

SMALL = [[(0, 3), (1, 2), (2, 2)], [(0, 2), (2, 1), (1, 4)], [(1, 4), (2, 3), (0, 1)]]


def random_shop(seed, jobs, machines, steps, times=range(1, 10)):
    """The jobs differ in length, and may come back to a machine."""
    rng = random.Random(seed)
    lengths = [rng.randint(max(steps - 2, 1), steps) for _ in range(jobs)]
    return [[(rng.randrange(machines), rng.choice(times)) for _ in range(k)] for k in lengths]


def checked_makespan(jobs, starts):
    """Fail unless the starts are a schedule of the jobs."""
    spans = []
    for job, own in zip(jobs, starts, strict=True):
        steps = [(machine, at, at + time) for (machine, time), at in zip(job, own, strict=True)]
        assert steps[0][1] >= 0
        assert all(earlier[2] <= later[1] for earlier, later in pairwise(steps))
        spans += steps
    for one, other in combinations(spans, 2):
        assert one[0] != other[0] or one[2] <= other[1] or other[2] <= one[1]
    return max(end for _, _, end in spans)


def semi_active_schedules(jobs):
    """The starts that come from handing out the operations in every possible order."""
    partial = {tuple(() for _ in jobs)}
    for _ in range(sum(map(len, jobs))):
        partial = {
            (*starts[:j], (*own, _earliest(jobs, starts, j)), *starts[j + 1 :])
            for starts in partial
            for j, own in enumerate(starts)
            if len(own) < len(jobs[j])
        }
    return partial


def _earliest(jobs, starts, j):
    machine = jobs[j][len(starts[j])][0]
    return max(
        (
            at + time
            for k, own in enumerate(starts)
            for (other, time), at in zip(jobs[k], own, strict=False)
            if k == j or other == machine
        ),
        default=0,
    )


def optimum(jobs):
    return min(checked_makespan(jobs, starts) for starts in semi_active_schedules(jobs))


def is_active(jobs, starts):
    """Whether no operation can start earlier while all others stay. The times must be whole."""
    for j, own in enumerate(starts):
        for k, at in enumerate(own):
            for earlier in range(at):
                moved = [*starts[:j], (*own[:k], earlier, *own[k + 1 :]), *starts[j + 1 :]]
                try:
                    checked_makespan(jobs, moved)
                except AssertionError:
                    continue
                return False
    return True
