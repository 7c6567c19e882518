"""What the flight software says of itself. Only these messages differ between two runs."""

from dataclasses import dataclass, field

from onboard.interface.control import State

STAGES = ("decode", "track", "search", "control", "reply")
DECODE, TRACK, SEARCH, CONTROL, REPLY = range(len(STAGES))
WATCH_S = 5.0


@dataclass(frozen=True)
class Board:
    """The machine, and the real-time settings that it granted."""

    machine: str = "unnamed"
    core: int | None = None  # that the process is pinned to
    priority: int | None = None  # under SCHED_FIFO
    memory_locked: bool = False
    collector_off: bool = False

    def __str__(self) -> str:
        settings = {
            "core pinning" + (f" ({self.core})" * (self.core is not None)): self.core is not None,
            "FIFO priority" + (f" ({self.priority})" * bool(self.priority)): bool(self.priority),
            "locked memory": self.memory_locked,
            "collector off": self.collector_off,
        }
        granted = ", ".join(name for name, held in settings.items() if held) or "nothing"
        denied = ", ".join(name for name, held in settings.items() if not held) or "nothing"
        return f"{self.machine}. Granted: {granted}. Not granted or not asked for: {denied}"


@dataclass(frozen=True)
class Timing:
    """May follow a `Pose` or `Commands`. Peewit's flight software always sends it."""

    frame: int = 0  # or cycle
    processing_ns: int = 0  # from the message's arrival until its answer is ready
    dropped: int = 0  # frames passed over for a newer one, since `Configure`
    stages_ns: tuple[int, ...] = ()  # its parts, in the order of `STAGES`
    cpu_ns: int = 0  # how much of it was spent on a core
    age_ns: int | None = None  # of a captured frame, from mid-exposure until its pose is ready
    instructions: tuple[int, ...] | None = None  # in each stage, if an emulator counts them


@dataclass(frozen=True)
class Counters:
    """One for each thing that can go wrong, since the process started."""

    corrupt: int = 0  # messages refused, by the cause in their `Refusal`
    invalid: int = 0
    stale: int = 0
    superseded: int = 0
    missing: int = 0  # sequence numbers that were skipped
    damaged_packets: int = 0  # on a serial line
    resent_packets: int = 0
    silences: int = 0  # of readings
    time_jumps: int = 0  # backwards
    frozen_frames: int = 0
    unseen_frames: int = 0  # in which a known target was not measured
    star_outages: int = 0
    failed_wheels: int = 0
    numerical_resets: int = 0  # of a filter that had reached NaN
    restarts: int = 0  # 1 if this process took up what another had saved
    failed_saves: int = 0
    # These are left out until they count something, for peers that know only those above.
    port_faults: int | None = None  # a serial port that was unplugged, or hung up
    camera_faults: int | None = None  # a camera that was missing, unplugged or stalled
    lost_frames: int | None = None  # that the camera numbered, and never delivered
    bad_frames: int | None = None  # delivered, but flagged as errors, cut short or undecodable


@dataclass(frozen=True)
class Poll:
    """Answered by `Health`."""


@dataclass(frozen=True)
class Health:
    """It is also sent unasked each second, except in lockstep."""

    uptime_s: float = 0.0  # each figure is 0 if it is not known
    cpu_s: float = 0.0
    memory_bytes: int = 0  # resident
    peak_memory_bytes: int = 0
    counters: Counters = field(default_factory=Counters)
    polled: bool = False


@dataclass(frozen=True)
class Watch:
    """Asks for a copy of each captured frame's pose, for `WATCH_S`. Answered by `Overview`.

    Unlike any other message but `Snapshot`, it leaves the session with its present peer.
    """


@dataclass(frozen=True)
class Snapshot:
    """Asks for the last captured frame. Answered by `Picture`."""


@dataclass(frozen=True)
class CameraState:
    device: str
    mode: str = ""  # the size, pixel format, rate and exposure that were granted
    problem: str | None = None  # why it is giving no frames


@dataclass(frozen=True)
class Overview:
    software: str
    start_id: int  # a random number, which is different after a restart
    board: Board
    health: Health
    setup_crc: int | None = None  # which tells the `Configure` in force from another
    camera: CameraState | None = None  # absent without --capture
    state: State | None = None  # the autopilot's, while it is commanding actuators


@dataclass(frozen=True)
class Halt:
    """Readings have stopped: zero the torques and the stage's rates, and switch off the camera."""
