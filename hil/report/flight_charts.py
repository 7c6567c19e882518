"""A closed-loop run's truth against time."""

import math

import numpy as np

from groundsim.carrier.imaging import Exposure
from hil.report.chart import Chart, Colour, Series, TimeAxis, limit, present
from hil.report.pose_charts import AXES
from hil.scenarios.budget import Budget
from hil.verdict.flight_checks import off_axis_deg
from hil.verdict.flight_log import FlightLog
from hil.verdict.history import History

WHEELS: tuple[Colour, ...] = "blue", "orange", "green", "black"


def pointing_charts(
    time: TimeAxis, log: FlightLog, history: History, budget: Budget
) -> list[Chart]:
    """The true error, the rate and the wheels' momenta."""
    t_s, most_n_m_s = log["t_s"], log.world.mission.carrier.wheels.max_momentum_n_m_s
    if history.has_truth:
        title, error_deg, most_deg = "Target off axis", off_axis_deg(history), budget.off_axis_deg
    else:
        title, error_deg, most_deg = "Pointing error", log.pointing_deg, budget.pointing_deg
    camera_on = Series("spells", t_s, log["camera_on"], "grey", "imager on")
    errors = [Series("line", t_s, error_deg), *([] if most_deg is None else [limit(most_deg)])]
    rates = [
        Series("line", t_s, np.degrees(log["rate"][:, k]), AXES[axis], axis)
        for k, axis in enumerate(AXES)
    ]
    wheels = [
        Series("line", t_s, log["wheels"][:, k], colour, str(k + 1))
        for k, colour in enumerate(WHEELS)
    ]
    return present(
        time.chart(f"{title}, °", camera_on, *errors),
        time.chart("Body rate, °/s", camera_on, *rates),
        time.chart("Wheels, N m s", camera_on, *wheels, limit(most_n_m_s), limit(-most_n_m_s)),
    )


def exposures_of_ground(log: FlightLog) -> list[Exposure]:
    return [each for each in log.exposures if math.isfinite(each.least_px)]


def smear_chart(time: TimeAxis, exposures: list[Exposure]) -> Chart | None:
    t_s = [each.t_s for each in exposures]
    bare_px = [math.hypot(*each.uncompensated) for each in exposures]
    return time.chart(
        "Worst smear on the detector, px",
        Series("dots", t_s, bare_px, "orange", "uncompensated"),
        Series("dots", t_s, [math.hypot(*each.smear) for each in exposures], "blue", "compensated"),
        Series("dots", t_s, [each.least_px for each in exposures], "black", "least possible"),
        log=True,
    )
