"""The names a viper kernel needs, for ports that run it as plain Python.

MicroPython's compiler resolves `const`, `@micropython.viper` and the pointer casts by name, so
importing them from here changes nothing on a board.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeAlias

    import micropython as micropython
    from micropython import const as const

    ptr8: TypeAlias = Any
    ptr16: TypeAlias = Any
    ptr32: TypeAlias = Any
else:

    def const(value: object) -> object:
        return value

    ptr8 = ptr16 = ptr32 = const
    try:
        import micropython
    except ImportError:

        class micropython:
            viper = native = staticmethod(const)
