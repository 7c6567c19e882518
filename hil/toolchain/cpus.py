"""The processors that the flight code can be built for."""

from typing import NamedTuple

from hil.scenarios.budget import CpuName
from onboard.interface.errors import InputError
from onboard.interface.schema import suggestion


class Cpu(NamedTuple):
    name: CpuName
    architecture: str  # as Zig names it
    abi: str
    model: str
    llvm_triple: str
    address_bits: int
    has_linux: bool
    instructions_per_cycle: float  # a guess for this code, by which counts are turned into time

    @property
    def target(self) -> str:
        return f"{self.architecture}-linux-gnu{self.abi}" if self.has_linux else self.bare_target

    @property
    def call_bytes(self) -> int:
        """Of stack, which a call takes and its callee's frame does not count."""
        return 8 * (self.architecture == "x86_64")

    @property
    def red_zone_bytes(self) -> int:
        return 128 * (self.architecture == "x86_64")

    @property
    def bare_target(self) -> str:
        return f"{self.architecture}-freestanding-{self.abi or 'none'}"


_M7 = "cortex_m7+fp_armv8d16"  # with the floating-point unit that has double precision
CPUS: dict[str, Cpu] = {
    cpu.name: cpu
    for cpu in (
        Cpu("x86-64", "x86_64", "", "x86_64", "x86_64-linux-gnu", 64, True, 1.5),
        Cpu("cortex-a53", "aarch64", "", "cortex_a53", "aarch64-linux-gnu", 64, True, 0.7),
        Cpu("cortex-a9", "arm", "eabihf", "cortex_a9", "armv7-linux-gnueabihf", 32, True, 0.6),
        Cpu("cortex-m7", "thumb", "eabihf", _M7, "thumbv7em-none-eabihf", 32, False, 0.6),
    )
}


def cpu_named(name: str) -> Cpu:
    if (spelt := name.lower().replace("_", "-")) not in CPUS:
        raise InputError(f"{name!r} is not a CPU that Peewit builds for; {suggestion(name, CPUS)}")
    return CPUS[spelt]
