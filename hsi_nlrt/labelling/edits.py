"""The requests that the page may make, and their bounds."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field, TypeAdapter

Name = Annotated[str, Field(min_length=1, max_length=100)]
Coordinate = Annotated[float, Field(ge=-1e7, le=1e7)]


class AddPoint(BaseModel):
    kind: Literal["point"]
    name: Name
    row: int
    column: int


class AddPolygon(BaseModel):
    """`corners` are (column, row)."""

    kind: Literal["polygon"]
    name: Name
    corners: Annotated[list[tuple[Coordinate, Coordinate]], Field(min_length=3, max_length=5000)]


class Assign(BaseModel):
    kind: Literal["assign"]
    id: str
    name: Name


class Remove(BaseModel):
    kind: Literal["remove"]
    id: str


class AddClass(BaseModel):
    kind: Literal["class"]
    name: Name


class Rename(BaseModel):
    kind: Literal["rename"]
    old: str
    name: Name


class Step(BaseModel):
    kind: Literal["undo", "redo"]


Edit = AddPoint | AddPolygon | Assign | Remove | AddClass | Rename | Step
EDITS: TypeAdapter[Edit] = TypeAdapter(Annotated[Edit, Field(discriminator="kind")])
