"""The lights of each frame."""

from typing import Any

from pxr import UsdLux

from residua._exporters.writer import Fields
from residua._usd.diagnostics import naming
from residua._usd.lighting.domes import world_of
from residua._usd.lighting.emission import Emitter
from residua._usd.lighting.lamps import KINDS, lamps_of
from residua._usd.rows import NOTHING, PlacedLight, Rows
from residua._usd.surroundings import Surroundings
from residua._usd.timing import Moment

_DOMES = (UsdLux.DomeLight, UsdLux.DomeLight_1)


class LightSource:
    varies = False  # Its row does not. The rig reads its inputs.

    def __init__(self, prim: Any, around: Surroundings) -> None:
        self._rows = NOTHING
        if any(prim.IsA(kind) for kind in (*KINDS, *_DOMES)):
            self._rows = NOTHING.with_light(Emitter(prim, around))
            around.has_dome |= any(map(prim.IsA, _DOMES))
        elif not prim.IsA(UsdLux.PortalLight):  # The renderer finds openings by itself.
            around.lose(f"Lights of the type {prim.GetTypeName() or 'LightAPI'} are left out", prim)

    def at(self, moment: Moment) -> Rows:
        return self._rows


class Rig:
    def __init__(self, around: Surroundings, no_world: bool) -> None:
        self._around, self._no_world = around, no_world
        self._lamps: dict[int, tuple[bytes, list[Fields]]] = {}
        self._domes: list[tuple[int, bytes]] | None = None

    def write_frame(self, lights: list[PlacedLight], time: float) -> None:
        writer, before, domes = self._around.writer, self._lamps, []
        self._lamps = {}
        for each in sorted(lights, key=lambda light: (light.name, light.identity)):
            if any(map(each.light.prim.IsA, _DOMES)):
                domes.append(each)
                continue
            place, known = each.matrix.tobytes(), before.get(each.identity)
            if not known or known[0] != place or each.light.varies:
                with naming(each.name):
                    known = place, lamps_of(each.light, each.matrix, time)
            self._lamps[each.identity] = known
            for number, fields in enumerate(known[1]):
                writer.light((each.identity, number), {"name": each.name, **fields})
        if self._around.has_dome and not self._no_world:
            shown = [(each.identity, each.matrix.tobytes()) for each in domes]
            if shown != self._domes or any(each.light.varies for each in domes):
                with naming(", ".join(each.name for each in domes)):
                    writer.world(world_of([(each.light, each.matrix) for each in domes], time))
            self._domes = shown
