"""What each column of a sheet means."""

from profiles.errors import ProfileError
from profiles.reading import vocabulary
from profiles.reading.options import Options
from profiles.reading.sheet import Sheet
from profiles.reading.vocabulary import key


class Columns:
    """The columns of a sheet that are still free, from which each role takes its own."""

    def __init__(self, sheet: Sheet, options: Options, free: list[int] | None = None) -> None:
        self.sheet, self._stated = sheet, options.column
        ignored = {name: j for name in options.ignore if (j := sheet.find(name)) is not None}
        self.ignored = set(ignored)
        named = {
            role: [sheet.find(part) for part in self._parts(name)] for role, name in options.column.items()
        }
        self.costs = [j for j in named.pop("cost", []) if j is not None]  # which no guess may take for more
        taken = {*ignored.values(), *(j for columns in named.values() for j in columns)}
        self.free = [j for j in (range(len(sheet.names)) if free is None else free) if j not in taken]

    def _parts(self, name: str) -> list[str]:
        return [name] if self.sheet.find(name) is not None else [part.strip() for part in name.split("+")]

    @property
    def open(self) -> list[int]:
        """The free columns whose meaning may be guessed."""
        return [j for j in self.free if j not in self.costs]

    def is_stated(self, role: str) -> bool:
        return role in self._stated

    def stated(self, role: str) -> list[int]:
        return (
            [self.sheet.require(part) for part in self._parts(self._stated[role])]
            if role in self._stated
            else []
        )

    def named(self, role: str) -> list[int]:
        groups = (
            [j for j in self.open if key(self.sheet.names[j]) in names]
            for names in vocabulary.ROLE_NAMES[role]
        )
        return next(filter(None, groups), [])

    def take(self, role: str) -> list[int]:
        found = self.stated(role) or self.named(role)
        if len(found) > 1 and role in ("solver", "problem") and not self.is_stated(role):
            found = [j for j in found if not self.sheet.is_numeric(j)] or found  # `Function` may count calls
        if len(found) > 1 and (not self.is_stated(role) or role in ("n", "status", "f")):
            raise self.doubt(role, found)
        return self.claim(role, found)

    def doubt(self, role: str, columns: list[int]) -> ProfileError:
        names = " and ".join(repr(self.sheet.names[j] or self.sheet.label(j)) for j in columns)
        flags = " or ".join(self.sheet.role_flag(role, j) for j in columns)
        return ProfileError(f"{self.sheet.path}: {names} could each be the {role}; choose with {flags}")

    def claim(self, meaning: str, columns: list[int]) -> list[int]:
        self.free = [j for j in self.free if j not in columns]
        names = " + ".join(self.sheet.names[j] or self.sheet.label(j) for j in columns)
        if columns and key(names) != key(meaning):
            self.sheet.remarks.append(f"{meaning} = {names}")
        return columns

    def leave_out(self, column: int, reason: str) -> None:
        """Drop a column on a guess, and say how to overrule it."""
        self.free.remove(column)
        mend = self.sheet.role_flag("cost", column)
        self.sheet.remarks.append(f"{self.sheet.label(column)} {reason} (give {mend} if it holds costs)")
