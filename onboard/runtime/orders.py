"""The messages that change the configuration, which is saved so that a restart can take it up."""

import gc
import math
from collections import Counter

from onboard.interface.control import Abort, Equip
from onboard.interface.errors import InputError
from onboard.interface.messages import Configure, Ready
from onboard.interface.program import Program
from onboard.link.codec import crc_of
from onboard.runtime.cycle import Cycle
from onboard.runtime.own_camera import OwnCamera
from onboard.runtime.store import Store

READOUT_SLACK = 1 << 18  # bytes: windows overlap, and so may add up to more than a small frame
OUT_OF_MEMORY = "it ran out of memory; use a camera with fewer pixels, or allow it more memory"


class Orders:
    def __init__(
        self,
        cycle: Cycle,
        camera: OwnCamera | None,
        store: Store | None,
        counters: Counter[str],
        collector_off: bool,
    ) -> None:
        self._cycle, self._camera, self._store = cycle, camera, store
        self._counters, self._collector_off = counters, collector_off
        self.setup_crc: int | None = None
        self.most_pixel_bytes = math.inf  # that may come with a message
        self.silence_s = math.inf  # after which the actuators are halted

    def take(self, order: Configure | Equip | Program | Abort) -> Ready:
        """It is saved before `Ready` is sent."""
        match order:
            case Configure():
                self._configure(order)
            case Equip():
                self._equip(order)
            case Program():
                self._cycle.load(order)
            case Abort():
                self._cycle.abort()
        try:
            if self._store:
                self._store.save(self._cycle.configuration)
        except OSError:  # a full disk is no reason to stop flying
            self._counters["failed_saves"] += 1
        return Ready()

    def resume(self) -> None:
        """Take up the saved configuration. Raises if it cannot be used."""
        for saved in self._store.load() if self._store else ():
            match saved:
                case Configure():
                    self._configure(saved)
                case Equip():
                    self._equip(saved)
                case Program():
                    self._cycle.resume(saved)
                case _:
                    raise InputError("it is damaged")
            self._counters["restarts"] = 1

    def _configure(self, setup: Configure) -> None:
        size = 2 * setup.camera.width * setup.camera.height
        try:
            (self._camera or self._cycle).configure(setup)
        except MemoryError:
            raise InputError(OUT_OF_MEMORY) from None
        self.most_pixel_bytes = 2 * size + READOUT_SLACK if setup.windows else size
        self.setup_crc = crc_of(setup)
        self._freeze_heap()

    def _equip(self, equipment: Equip) -> None:
        self._cycle.equip(equipment)
        self.silence_s = equipment.silence_s
        self._freeze_heap()

    def _freeze_heap(self) -> None:
        """So that no later collection walks the compiler's objects."""
        if self._collector_off:
            gc.collect()
            gc.freeze()
