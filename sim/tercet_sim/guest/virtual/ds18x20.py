"""`ds18x20`: the calls of MicroPython's driver, which the desktop lacks."""

import struct

from .onewire import OneWire


class DS18X20:
    def __init__(self, bus: OneWire) -> None:
        self.ow = bus
        self.buf = bytearray(9)

    def scan(self) -> "list[bytearray]":
        return self.ow.scan()

    def convert_temp(self) -> None:
        self.ow.reset(True)
        self.ow.write(b"\xcc\x44")

    def read_scratch(self, rom: bytes) -> bytearray:
        self.ow.reset(True)
        self.ow.select_rom(rom)
        self.ow.writebyte(0xBE)
        self.ow.readinto(self.buf)
        if self.ow.crc8(self.buf):
            raise Exception("CRC error")
        return self.buf

    def write_scratch(self, rom: bytes, settings: bytes) -> None:
        """Accepted; a probe stays at 12 bits."""
        self.ow.reset(True)

    def read_temp(self, rom: bytes) -> float:
        return int(struct.unpack_from("<h", self.read_scratch(rom))[0]) / 16
