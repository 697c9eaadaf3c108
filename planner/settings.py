"""Parameters declared once. Files, `--set`, forms and the reference page all read these declarations."""

import contextlib
import types
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails, PydanticCustomError

from planner.errors import InputError, suggest

Place = tuple[str | int, ...]
"""The keys and list positions that lead to a value."""


def setting(default: Any, help: str, unit: str = "", *, valid: tuple[float, float] | None = None, **rules: Any) -> Any:
    """Declare a parameter; `...` as the default makes it required.

    A value that breaks `rules` (pydantic's ge, gt, le, lt) is an error. One outside `valid` is a warning.
    """
    extra: dict[str, Any] = {"unit": unit, "valid": valid}
    return Field(default, description=help, json_schema_extra=extra, **rules)


@dataclass(frozen=True)
class Parameter:
    """One declared parameter."""

    name: str
    help: str
    unit: str
    default: Any
    required: bool
    optional: bool
    """It may be left out (None), with the meaning that `help` gives."""
    type: type
    choices: tuple[str | bool, ...]
    minimum: float | None
    maximum: float | None
    valid: tuple[float, float] | None


class SettingError(InputError):
    """A bad value, with its place so that a file reader can add the line."""

    def __init__(self, place: Place, cause: str) -> None:
        name = ".".join(str(step) for step in place)
        super().__init__(f"{name}: {cause}" if name else cause)
        self.place = place
        self.cause = cause


def fault(cause: str, *place: str | int) -> PydanticCustomError:
    """What a validator raises to blame a value at `place` below its own table."""
    return PydanticCustomError("fault", "{cause}", {"cause": cause, "place": place})


class Settings(BaseModel):
    """An immutable table of declared parameters."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    key_hints: ClassVar[Mapping[str, str]] = {}
    """Advice for unknown keys that must be converted, not just renamed to the nearest known key."""

    @classmethod
    def parse(cls, values: Any, context: Any = None) -> Self:
        """Build from plain values. Raises `SettingError`, an `InputError`."""
        try:
            return cls.model_validate(values, context=context)
        except ValidationError as error:
            raise explain(error) from None

    @classmethod
    def parameters(cls) -> Mapping[str, Parameter]:
        """The declared parameters, by name."""
        return _parameters(cls)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some values changed."""
        kept = {name: getattr(self, name) for name in self.model_fields_set}
        return self.parse(kept | changes)

    def converted(self, table: "type[Settings]") -> "Settings":
        """Another kind of table, with those of this one's given values that it accepts."""
        result = table.parse({})
        for name in self.model_fields_set:
            with contextlib.suppress(SettingError):
                result = result.replace(**{name: getattr(self, name)})
        return result

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        if isinstance(values, Mapping):
            for key in values:
                if key not in cls.model_fields:
                    known = [name for name, field in cls.model_fields.items() if not field.exclude]
                    advice = cls.key_hints.get(key) or suggest(str(key), known)
                    raise fault(f"unknown key. {advice}", key)
        return values

    @field_validator("*", mode="before")
    @classmethod
    def _tidy(cls, value: Any, info: ValidationInfo) -> Any:
        parameter = cls.parameters().get(info.field_name or "")
        if parameter is None or value is None:
            return value
        if parameter.choices:
            return _choose(value, parameter.choices)
        if isinstance(value, bool) and parameter.type in (int, float):
            raise fault(f"must be a number, not {_shown(value)}.")
        if parameter.type is str and type(value) is int:
            return str(value)
        return value


def _choose(value: Any, choices: tuple[str | bool, ...]) -> str | bool:
    by_word = {str(choice).lower(): choice for choice in choices}
    word = str(value).strip().lower().replace("_", "-").replace(" ", "-")
    if word not in by_word:
        raise fault(f"must be one of {', '.join(by_word)}, not {_shown(value)}.")
    return by_word[word]


@cache
def _parameters(table: type[Settings]) -> Mapping[str, Parameter]:
    return {
        name: _describe(name, field)
        for name, field in table.model_fields.items()
        if isinstance(field.json_schema_extra, dict)
    }


def _describe(name: str, field: FieldInfo) -> Parameter:
    is_union = typing.get_origin(field.annotation) in (typing.Union, types.UnionType)
    members = typing.get_args(field.annotation) if is_union else (field.annotation,)
    main = members[0]
    if typing.get_origin(main) is typing.Annotated:
        main = typing.get_args(main)[0]
    choices = typing.get_args(main) if typing.get_origin(main) is Literal else ()
    rules = {
        rule: getattr(item, rule) for item in field.metadata for rule in ("ge", "gt", "le", "lt") if hasattr(item, rule)
    }
    extra = typing.cast(dict[str, Any], field.json_schema_extra)
    return Parameter(
        name=name,
        help=field.description or "",
        unit=extra["unit"],
        default=None if field.is_required() else field.default,
        required=field.is_required(),
        optional=type(None) in members,
        type=str if choices else typing.get_origin(main) or main,
        choices=choices,
        minimum=rules.get("ge", rules.get("gt")),
        maximum=rules.get("le", rules.get("lt")),
        valid=extra["valid"],
    )


_NEEDS = {
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "finite_number": "must be a finite number",
    "float_parsing": "must be a number",
    "float_type": "must be a number",
    "int_parsing": "must be a whole number",
    "int_type": "must be a whole number",
    "int_from_float": "must be a whole number",
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
    "string_type": "must be text in quotes",
    "string_too_short": "must be some text",
    "tuple_type": "must be a list",
    "dict_type": "must be a table",
    "model_type": "must be a table",
}


def explain(error: ValidationError) -> SettingError:
    """Pydantic's first complaint in plain words."""
    first: ErrorDetails = error.errors()[0]
    context = first.get("ctx", {})
    if first["type"] == "fault":
        return SettingError((*first["loc"], *context["place"]), context["cause"])
    if first["type"] == "missing":
        return SettingError(first["loc"], "is missing. Add it.")
    if first["type"] in _NEEDS:
        need = _NEEDS[first["type"]].format(**context)
        return SettingError(first["loc"], f"{need}, not {_shown(first['input'])}.")
    return SettingError(first["loc"], first["msg"].removeprefix("Value error, ").rstrip(".") + ".")


def _shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, list | tuple):
        return "a list"
    return str(value).lower() if isinstance(value, bool) else repr(value)
