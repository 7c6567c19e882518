"""`peewit pose` beside PoseLib, on 20 points with heavy-tailed noise and 30% outliers."""

from functools import partial

import pytest

from onboard import PoseSolver
from tests.support.points import CAMERA, mean_errors, poselib_pose, problems

THRESHOLD_PX = 6  # PoseLib's most accurate on these points
LEAST_SPEED_UP = {"its default iterations": 8, "tuned iterations": 1.5}


@pytest.mark.benchmark(group="pose from points")
def test_pose_solver(benchmark, race, figures):
    target, views = problems(300, outliers=0.3)
    solver, cases = PoseSolver(CAMERA, target), [view[:1] for view in views]
    default = partial(poselib_pose, points=target.points_m, threshold_px=THRESHOLD_PX)
    tuned = partial(default, min_iterations=10)  # it then stops by its own confidence
    calls = {"peewit": solver.solve, "its default iterations": default, "tuned iterations": tuned}
    estimates = [solver.solve(*case) for case in cases]
    ours = mean_errors([(each.quaternion, each.position_m) for each in estimates], views)
    medians = race({name: partial(tuple, (call, cases)) for name, call in calls.items()}, heats=5)
    figures("pose from points, median", medians["peewit"] * 1e6, "µs")
    for name, least in LEAST_SPEED_UP.items():
        theirs = mean_errors([calls[name](*case) for case in cases], views)
        assert theirs[0] < 1, "the peer must be right before its time counts"
        speed_up = medians[name] / medians["peewit"]
        assert figures(f"  as fast as PoseLib with {name}", speed_up, "×") > least
        assert figures("    attitude error over PoseLib's", ours[0] / theirs[0], "×") < 1.05
    benchmark(solver.solve, *cases[0])
