"""Each set in two halves, by family: one on which the default method was tuned, and one held out to judge it.

python scripts/halves.py cutest held-out      prints the names, for --problems
"""

import hashlib
import sys

import testset

HALVES = ("tuning", "held-out")


def half(set_name: str, which: str) -> list[str]:
    family_of = {
        name: testset.lookup(name).family.lower().removeprefix("cutest:")
        for name in testset.members(set_name)
    }
    families = sorted(set(family_of.values()))
    if set_name == "applications":  # too few to leave to chance
        side = {family: place % 2 for place, family in enumerate(families)}
    else:  # by the name alone, so that a family of both `all` and `cutest` is on one side in both
        side = {family: hashlib.sha256(family.encode()).digest()[0] % 2 for family in families}
    return [name for name, family in family_of.items() if HALVES[side[family]] == which]


if __name__ == "__main__":
    print(",".join(half(*sys.argv[1:])))
