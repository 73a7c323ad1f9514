"""I2C and SPI buses with nothing on them, so that a driver fails as it does with no device."""

import errno as _errno


class I2C:
    def __init__(self, *args: object, **settings: object) -> None:
        pass

    def scan(self) -> "list[int]":
        return []

    def _no_answer(self, *args: object, **settings: object) -> None:
        raise OSError(_errno.EIO)

    init = __init__
    readfrom = readfrom_into = readfrom_mem = readfrom_mem_into = _no_answer
    writeto = writevto = writeto_mem = _no_answer


class SPI:
    """The input floats high."""

    MSB, LSB = 1, 0

    def __init__(self, *args: object, **settings: object) -> None:
        pass

    def read(self, count: int, write: int = 0) -> bytes:
        return b"\xff" * count

    def readinto(self, buffer: bytearray, write: int = 0) -> None:
        buffer[:] = self.read(len(buffer))

    def write_readinto(self, data: bytes, buffer: bytearray) -> None:
        self.readinto(buffer)

    init = deinit = write = __init__


SoftI2C, SoftSPI = I2C, SPI
