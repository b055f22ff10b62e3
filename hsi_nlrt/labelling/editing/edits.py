"""The requests that the page may make, and their bounds."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field, TypeAdapter

Name = Annotated[str, Field(min_length=1, max_length=100)]
Coordinate = Annotated[float, Field(ge=-1e7, le=1e7)]
Index = Annotated[int, Field(ge=-(10**7), le=10**7)]
# Each is a row, a first column, and the column after the last.
Runs = Annotated[list[tuple[Index, Index, Index]], Field(min_length=1, max_length=50000)]


class OnScene(BaseModel):
    """`scene` is the index of a member of the set."""

    scene: Annotated[int, Field(ge=0)] = 0


class AddPoint(OnScene):
    kind: Literal["point"]
    name: Name
    row: int
    column: int


class AddPolygon(OnScene):
    """`corners` are (column, row)."""

    kind: Literal["polygon"]
    name: Name
    corners: Annotated[list[tuple[Coordinate, Coordinate]], Field(min_length=3, max_length=5000)]


class AddPixels(OnScene):
    """A stroke of the brush, or a grown region."""

    kind: Literal["pixels"]
    name: Name
    runs: Runs


class ErasePixels(OnScene):
    kind: Literal["erase"]
    runs: Runs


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
    """To another class's name, this merges the two."""

    kind: Literal["rename"]
    old: str
    name: Name


class Recolor(BaseModel):
    kind: Literal["color"]
    name: str
    color: Annotated[str, Field(pattern="^#[0-9a-fA-F]{6}$")]


class RemoveClass(BaseModel):
    kind: Literal["remove class"]
    name: str


class Step(BaseModel):
    kind: Literal["undo", "redo"]


LabelEdit = AddPoint | AddPolygon | AddPixels | ErasePixels | Assign | Remove
Edit = LabelEdit | AddClass | Rename | Recolor | RemoveClass | Step
EDITS: TypeAdapter[Edit] = TypeAdapter(Annotated[Edit, Field(discriminator="kind")])
