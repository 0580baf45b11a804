"""What an object file needs from outside itself. LLVM ends the process when it cannot find such a symbol."""

import struct
from collections.abc import Iterator

_ELF_SYMBOLS, _MACH_SYMBOLS = 2, 2
_MACH_KIND = 0x0E


def undefined_symbols(code: bytes) -> list[str]:
    """For 64-bit, little-endian ELF and Mach-O."""
    places = _in_elf(code) if code.startswith(b"\x7fELF") else _in_mach_o(code)
    names = (code[place : code.index(b"\0", place)].decode() for place in places)
    return [name for name in names if name]


def _in_elf(code: bytes) -> Iterator[int]:
    first, size, count = struct.unpack_from("<40xQ10xHH", code)
    sections = [struct.unpack_from("<4xI16xQQI", code, first + number * size) for number in range(count)]
    for kind, start, length, linked in sections:
        if kind == _ELF_SYMBOLS:
            names = sections[linked][1]
            for name, section in struct.iter_unpack("<I2xH16x", code[start : start + length]):
                if section == 0:
                    yield names + name


def _in_mach_o(code: bytes) -> Iterator[int]:
    (commands,), place = struct.unpack_from("<16xI", code), 32
    for _ in range(commands):
        kind, length = struct.unpack_from("<II", code, place)
        if kind == _MACH_SYMBOLS:
            start, count, names = struct.unpack_from("<8xIII", code, place)
            for name, flags in struct.iter_unpack("<IB11x", code[start : start + 16 * count]):
                if flags & _MACH_KIND == 0:
                    yield names + name
        place += length
