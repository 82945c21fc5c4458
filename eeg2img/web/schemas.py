"""The shapes of answers, for the OpenAPI description. Answers do not pass through them."""

from typing import Any

from pydantic import BaseModel, Field


class Problem(BaseModel):
    detail: str = Field(description="The cause and the fix.")


class Epoch(BaseModel):
    start: float = Field(description="Seconds from the start of the file.")
    probabilities: dict[str, float]
    score: float | None
    file: str | None = Field(None, description="Present with same_person.")


class Prediction(BaseModel):
    file: str
    predicted: str | float = Field(description="A class or, for a model of a score alone, that score.")
    probabilities: dict[str, float]
    score: float | None
    warnings: list[str]
    epochs: list[Epoch]


class Model(BaseModel):
    name: str
    classes: list[str]
    score_name: str | None
    recipe: str
    held_out: dict[str, Any] = Field(description="Its own test. With `leaky`, the figures are too high.")
    channels: list[str] | None = Field(description="Null for a model trained on PNGs, as are the next two.")
    sfreq: float | None
    epoch: float | None


def answers(model: Any) -> dict[int | str, dict[str, Any]]:
    return {200: {"model": model}}


REFUSALS: dict[int | str, dict[str, Any]] = {"4XX": {"model": Problem, "description": "Refused"}}
