"""What the `residua` program or `Farm.submit` asks of the exporter."""

from dataclasses import dataclass, field
from typing import Any

VERSION = 1
"""Of request.json. The program has the same number in exporters/usd.cc."""


@dataclass
class Request:
    """Whatever is empty or zero is as the stage has it."""

    file_hex: str
    """The bytes of the path, which may not be text."""
    stem: str = "shot"
    """The scene is STEM.rscene, and its arrays are in STEM.arrays."""
    variants: list[str] = field(default_factory=list)
    render_settings: str = ""
    subdivision_level: int | None = None
    camera: str = ""
    frames: list[int] = field(default_factory=list)
    width: int = 0
    height: int = 0
    overrides: dict[str, Any] = field(default_factory=dict)
    """Other fields of RenderSettings."""
    allow_missing: bool = False
    no_world: bool = False
