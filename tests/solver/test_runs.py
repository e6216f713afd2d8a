"""The index of a copy's runs, against their distances spelt out."""

from random import Random

from pointsto_solver.c_memory.runs import Run, Side, nearest_first


def random_run(random):
    first, period = random.randrange(-24, 64), random.choice((0, 0, 1, 8, 12, 16))
    return Run(0, "*int", first, first + random.randrange(100) if period else first, period)


def distances(run):
    return {each for each in range(run.first, run.last + 1, run.period or 1) if each >= 0}


def test_runs_that_share_a_distance_meet_and_those_out_of_step_do_not():
    random = Random(0)
    for _ in range(300):
        runs, own = sorted((random_run(random) for _ in range(8)), key=nearest_first), random_run(random)
        met = set(Side(runs).meeting(own.first, own.last, own.period))
        sharing = {each for each in runs if distances(each) & distances(own)}
        assert sharing <= met
        assert {each for each in met if each.period == own.period == 0} <= sharing
        assert all((each.first - own.first) % 4 == 0 for each in met if 1 not in (each.period, own.period))
