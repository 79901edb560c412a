"""What an experiment may say, and the reading of its TOML file."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from harness.errors import InputError, unknown
from harness.experiments.text import decode, read_bytes

MAX_N = 1_000_000_000
Item = TypeVar("Item")
# Where pydantic's own words would speak of patterns, dictionaries and classes.
_PLAIN_WORDS = {
    "string_pattern_mismatch": "should be 2 or inf",
    "dict_type": "should be a table",
    "model_type": "should be a table",
}


def _plain(value: Any) -> Any:
    """NumPy's numbers, paths and 1e6 as the types that TOML would give."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return str(value) if isinstance(value, Path) else value


def _listed(value: Any) -> list[Any]:
    value = _plain(value)
    return [_plain(item) for item in value] if isinstance(value, list | tuple | range) else [value]


OneOrMore = Annotated[list[Item], BeforeValidator(_listed)]
Size = Annotated[int, Field(ge=1, le=MAX_N)]
Count = Annotated[int, BeforeValidator(_plain)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class Stopping(Table):
    gtol: float = Field(default=1e-4, ge=0)
    norm: Annotated[str, BeforeValidator(lambda value: str(_plain(value))), Field(pattern="^(2|inf)$")] = "2"
    max_iterations: Count = Field(default=10_000, ge=0)
    max_iterations_per_n: Count | None = Field(default=None, ge=1)
    max_evaluations: Count = Field(default=100_000, ge=1)
    timeout: float | None = Field(default=None, gt=0)

    def iteration_limit(self, n: int) -> int:
        return self.max_iterations_per_n * n if self.max_iterations_per_n else self.max_iterations


class Experiment(Table):
    title: str = ""
    plugins: OneOrMore[str] = []
    solvers: OneOrMore[Any] = []
    problems: OneOrMore[str] = ["modarres"]
    exclude: OneOrMore[str] = []
    dims: OneOrMore[Size] = Field(default=[10, 100], min_length=1)
    dims_for: dict[str, Annotated[OneOrMore[Size], Field(min_length=1)]] = {}
    starts: OneOrMore[str] = Field(default=["standard"], min_length=1)
    perturbation: float = Field(default=0.1, gt=0)
    stopping: Stopping = Stopping()
    options: dict[str, Any] = {}
    study: dict[str, Any] = {}  # published figures and claims; only `reproduce` reads it


def _explained(error: ValidationError) -> str:
    first = error.errors()[0]
    *parents, last = (str(part) for part in first["loc"] if not isinstance(part, int))
    key = ".".join([*parents, last])
    if first["type"] != "extra_forbidden":
        wanted = re.sub(r"^(Input|String|List) ", "", first["msg"]).replace(" after validation", "")
        wanted = _PLAIN_WORDS.get(first["type"], wanted)
        return f"{key} {wanted}; got {first['input']!r}"
    if not parents and last in Stopping.model_fields:
        return f"move {last} into the table [stopping]"
    if parents and last in Experiment.model_fields:
        return misplaced(last)
    return str(
        unknown(
            "key",
            key,
            [".".join([*parents, name]) for name in (Stopping if parents else Experiment).model_fields],
        )
    )


def misplaced(key: str) -> str:
    return f"move {key} to the top of the file: in TOML a key belongs to the [table] above it"


def validated(settings: Mapping[str, Any], where: str = "") -> Experiment:
    try:
        return Experiment.model_validate(settings)
    except ValidationError as error:
        raise InputError(f"{where}: {_explained(error)}" if where else _explained(error)) from None


def read_experiment(path: Path) -> Experiment:
    text = decode(read_bytes(path, "experiment"), path)
    try:
        settings = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        hint = "text needs straight quotes, true and false are lower case, and \\ in a path is written /"
        raise InputError(
            f"{path} is not valid TOML: {error}{line and f' in {line[:60]!r}'}; {hint}"
        ) from None
    experiment = validated(settings, str(path))
    beside_it = [str(path.parent / Path(plugin).expanduser()) for plugin in experiment.plugins]
    return experiment.model_copy(update={"plugins": beside_it, "title": experiment.title or path.stem})


def overridden(experiment: Experiment, changes: Mapping[str, Any]) -> Experiment:
    """Apply flags or keywords; None means not given. Plug-ins add to the file's, all else replaces."""
    settings = experiment.model_dump()
    for key, value in changes.items():
        if value is None:
            continue
        if key in Stopping.model_fields:
            settings["stopping"][key] = value
        elif key == "plugins":
            settings[key] += _listed(value)
        else:
            settings[key] = value
    for key, table, rival in (
        ("dims", settings, "dims_for"),
        ("max_iterations", settings["stopping"], "max_iterations_per_n"),
    ):
        if changes.get(key) is not None and changes.get(rival) is None:
            del table[rival]
    return validated(settings)
