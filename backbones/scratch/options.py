"""The values that the built-in networks' options may take."""

from backbones.errors import InputError
from backbones.parts import Part

MAX_DEPTH = 32


def check_values(part: Part) -> None:
    for key, value in part.options.items():
        if key == "dropout":
            is_valid, allowed = type(value) in (int, float) and 0 <= value < 1, "from 0 to below 1"
        else:
            most = MAX_DEPTH if key == "depth" else 1024
            is_valid, allowed = type(value) is int and 1 <= value <= most, f"a whole number from 1 to {most}"
        if not is_valid:
            raise InputError(f"The option {key} of {part.name} must be {allowed}, not {value!r}.")
