"""What is known of how a z-stack was recorded."""

from typing import NamedTuple


class Acquisition(NamedTuple):
    """The voxel's sides in micrometres, and the optics of one channel. Whatever is unknown is None."""

    z: float | None = None
    y: float | None = None
    x: float | None = None
    na: float | None = None
    wavelength: float | None = None
    """Of the emitted light, in nanometres."""
    immersion: float | None = None
    """The refractive index of the immersion."""
    excitation: float | None = None
    channel: tuple[int, int] = 0, 1
    """Which channel the stack is, counted from 0, and how many its file has."""

    @property
    def voxel(self) -> tuple[float, float, float] | None:
        """The sides along z, y and x, if all are known."""
        return (self.z, self.y, self.x) if self.z and self.y and self.x else None
