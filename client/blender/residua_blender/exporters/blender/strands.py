"""Hair, from a Curves object or from a particle system, as SceneMeshes of strands."""

from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..problems import ExportError, Losses
from ..writer import Fields, schema
from .derived import random_of_strands
from .meshes import FARTHEST, GENERATED, Needs, four_of, tame, texture_space
from .rna import read

MOST_VERTICES = 100_000_000  # The renderer's limit for one mesh.
_DEFAULT_RADIUS = 0.005
_SHAPES = {"RIBBONS": schema.RIBBON, "THICK": schema.TUBE, "THICK_LINEAR": schema.STRAIGHT_TUBE}

# Four numbers for each point, or None for a layer that is not there.
_Layer = Callable[[str], NDArray[Any] | None]


@dataclass
class _Strands:
    name: str
    sizes: NDArray[Any]
    positions: NDArray[Any]
    radii: NDArray[Any]
    uv_map: _Layer
    attribute: _Layer
    first_number: int = 0

    def fields(self, needs: Needs, scene: Any, losses: Losses) -> Fields | None:
        """None if no strand is left."""
        owners = np.arange(len(self.sizes)).repeat(self.sizes)
        sound = (np.abs(self.positions) <= FARTHEST).all(axis=1) & (np.abs(self.radii) <= FARTHEST)
        if not sound.all():
            losses.add("Strands with points that are not numbers are left out", self.name)
        kept = self.sizes >= 2
        kept[owners[~sound]] = False
        if not kept.any():
            return None
        points = slice(None) if kept.all() else kept[owners]

        def spread(values: NDArray[Any] | None) -> NDArray[Any]:
            if values is None:
                values = np.tile(np.array([0, 0, 0, 1], np.float32), (len(owners), 1))
            return tame(values[points])

        shape = getattr(getattr(scene, "cycles_curves", None), "shape", "RIBBONS")
        return {
            "name": self.name,
            "strand_sizes": self.sizes[kept].astype("<u4"),
            "strand_randoms": random_of_strands(self.first_number + np.flatnonzero(kept)),
            "strand_shape": _SHAPES[shape],
            "positions": self.positions[points].astype("<f4"),
            "radii": np.abs(self.radii[points]).astype("<f4"),
            "uv_sets": [
                tame(spread(self.uv_map(x))[:, :2] * (1, -1) + (0, 1)) for x in needs.uv_maps
            ],
            "attributes": [spread(self.attribute(name)) for name in needs.attributes],
        }


def _check_size(vertices: int, name: str) -> None:
    if vertices > MOST_VERTICES:
        raise ExportError(f'the hair "{name}" has {vertices} points; the limit is {MOST_VERTICES}')


def _as_four(values: NDArray[Any]) -> NDArray[Any]:
    rest = np.array([0, 0, 0, 1], np.float32)[values.shape[1] :]
    return np.column_stack([values, np.tile(rest, (len(values), 1))])


def of_curves(thing: Any, needs: Needs, scene: Any, losses: Losses) -> Fields | None:
    """As in Cycles, each is a spline through its control points, whatever its own type."""
    curves = thing.data
    if not len(curves.points):
        return None
    _check_size(len(curves.points), thing.name)
    sizes = np.diff(read(curves.curve_offset_data, "value", np.int32))
    positions = read(curves.attributes["position"].data, "vector", np.float32, 3)

    def attribute(name: str) -> NDArray[Any] | None:
        if name == GENERATED:
            return _as_four(positions)
        found = curves.attributes.get(name)
        values = None if found is None else four_of(found)
        return values.repeat(sizes, 0) if values is not None and found.domain == "CURVE" else values

    def uv_map(name: str) -> NDArray[Any] | None:
        flat = (x.name for x in curves.attributes if (x.data_type, x.domain) == ("FLOAT2", "CURVE"))
        return attribute(name or next(flat, ""))

    radii = attribute("radius")
    radii = np.full(len(positions), _DEFAULT_RADIUS) if radii is None else radii[:, 0]
    return _Strands(thing.name, sizes, positions, radii, uv_map, attribute).fields(
        needs, scene, losses
    )


def is_hair(settings: Any) -> bool:
    return bool(settings.type == "HAIR" and settings.render_type == "PATH")


def hair_modifiers(thing: Any) -> list[Any]:
    systems = (x for x in thing.modifiers if x.type == "PARTICLE_SYSTEM" and x.show_render)
    return [each for each in systems if is_hair(each.particle_system.settings)]


class _Particles:
    """The strands of one system: its children if it has any, and otherwise its parents."""

    def __init__(self, thing: Any, modifier: Any) -> None:
        self._thing, self._modifier = thing, modifier
        self._system = system = modifier.particle_system
        self._settings = settings = system.settings
        self.name = f"{thing.name}/{system.name}"
        parents, children = len(system.particles), len(system.child_particles)
        first = parents if children and settings.child_type != "NONE" else 0
        self.numbers = range(first, parents + children)
        self._steps = 2**settings.render_step + 1
        self._steps += settings.kink_extra_steps if settings.kink == "SPIRAL" else 0
        _check_size(len(self.numbers) * self._steps, self.name)
        self._points, self._exists = self._read_points()

    def strands(self, first_number: int) -> _Strands:
        sizes = np.where(self._exists, self._steps, 0)
        points = self._points[self._exists]
        radii = self._radii(points).ravel()
        layers = (self._uv_map, self._attribute)
        return _Strands(self.name, sizes, points.reshape(-1, 3), radii, *layers, first_number)

    def _read_points(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Blender gives them one at a time, and the origin for those that a strand lacks."""
        thing, point_of, steps = self._thing, self._system.co_hair, range(self._steps)
        numbers = array("f")
        for number in self.numbers:
            for step in steps:
                numbers.extend(point_of(thing, particle_no=number, step=step)[:])
        points = np.frombuffer(numbers, np.float32).reshape(-1, self._steps, 3).copy()
        given = np.asarray(points.any(axis=2))
        for step in steps[1:]:
            points[~given[:, step], step] = points[~given[:, step], step - 1]
        inverse = np.array(thing.matrix_world.inverted_safe(), np.float32)
        return points @ inverse[:3, :3].T + inverse[:3, 3], np.asarray(given.any(axis=1))

    def _radii(self, points: NDArray[Any]) -> NDArray[Any]:
        settings, shape = self._settings, self._settings.shape
        along = np.linalg.norm(np.diff(points, axis=1, prepend=points[:, :1]), axis=2).cumsum(
            axis=1
        )
        to_tip = 1 - along / np.maximum(along[:, -1:], 1e-30)
        taper = to_tip.clip(0) ** (1 + shape if shape < 0 else 1 / max(1 - shape, 1e-6))
        width = settings.tip_radius + taper * (settings.root_radius - settings.tip_radius)
        width[:, -1] *= not settings.use_close_tip
        return np.asarray(width * settings.radius_scale / 2)

    def _at_roots(self, values: NDArray[Any]) -> NDArray[Any]:
        return _as_four(values[self._exists]).repeat(self._steps, 0)

    def _on_emitter(self, ask: Any, **layer: int) -> NDArray[Any]:
        parents = self._system.particles[:]
        owners = (parents[number if number < len(parents) else 0] for number in self.numbers)
        return np.array(
            [
                ask(self._modifier, particle=owner, particle_no=number, **layer)[:]
                for owner, number in zip(owners, self.numbers, strict=True)
            ],
            np.float32,
        )

    def _uv_map(self, name: str) -> NDArray[Any] | None:
        for index, layer in enumerate(self._thing.data.uv_layers):
            if layer.name == name or (not name and layer.active_render):
                return self._at_roots(self._on_emitter(self._system.uv_on_emitter, uv_no=index))
        return None

    def _attribute(self, name: str) -> NDArray[Any] | None:
        mesh = self._thing.data
        if name == GENERATED:
            centre, extent = texture_space(mesh)
            return self._at_roots((self._points[:, 0] - centre) / extent + 0.5)
        if (index := mesh.vertex_colors.find(name)) < 0:
            return self._uv_map(name) if name else None
        srgb = self._on_emitter(self._system.mcol_on_emitter, vcol_no=index)
        return self._at_roots(
            np.where(srgb < 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)
        )


def of_particles(
    thing: Any, needs: Sequence[Needs], scene: Any, losses: Losses
) -> Iterator[tuple[str, int, Fields]]:
    """For each system that has hair: its name, its material's slot and its strands."""
    count = 0
    for modifier in hair_modifiers(thing):
        slot = min(max(modifier.particle_system.settings.material - 1, 0), len(needs) - 1)
        particles = _Particles(thing, modifier)
        if fields := particles.strands(count).fields(needs[slot], scene, losses):
            yield modifier.particle_system.name, slot, fields
        count += len(particles.numbers)
