"""One plain line out of Numba's many, when it cannot compile a user's rule or search."""

import re
from pathlib import Path

from solvers.native.structs import Struct

_PACKAGE = Path(__file__).resolve().parent
# struct -> what a user's code calls it
_USUAL_NAMES = {"Line": "line", "Matrix": "the matrix"}


def gist(error: Exception) -> str:
    """The cause, and the place in the user's file."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    cause = " ".join(lines[:2]) if lines[0].endswith(":") else lines[0]
    absent = re.search(
        r"(?:Unknown attribute|Cannot resolve setattr.*?\((\w+)\)\.)\s*'?(\w+)'?(?: of type (\w+))?", text
    )
    if absent and (struct := Struct.by_name.get(absent[1] or absent[3])):
        owner = _USUAL_NAMES.get(struct.__name__, "step")
        cause = f"{owner} has no {absent[2]!r} here; it has {', '.join(struct.offers)}"
    elif "setitem" in cause and "readonly" in cause:
        cause = "it changes one of the driver's vectors; work on a copy"
    elif misuse := re.search(r">>> (.*\bMatrix\b.*)", text):
        cause = f"H offers H.add(c, u), H.scale(xi), H.reset(mu), H.bfgs(s, y) and H @ v, but not {misuse[1]}"
    places = re.findall(r'File "([^"]+)", line (\d+)', text)
    theirs = (place for place in places if not Path(place[0]).resolve().is_relative_to(_PACKAGE))
    return f"{cause} ({place[0]}, line {place[1]})" if (place := next(theirs, None)) else cause
