"""The user's selections of variants, authored in the session layer."""

import re
from collections import defaultdict
from typing import Any, NamedTuple

from pxr import Sdf, Usd

from residua._exporters.problems import ExportError, listed


class Selection(NamedTuple):
    prim: str
    """Empty for every prim that has the variant."""
    variant_set: str
    variant: str


def _parsed(text: str) -> list[Selection]:
    """[PRIM:]SET=NAME, or USD's own PRIM{SET=NAME}{SET=NAME}."""
    pair = r"([^/:={}]+)=([^={}]+)"
    if found := re.fullmatch(rf"(?:(/[^:={{}}]+):)?{pair}", text):
        return [Selection((found[1] or "").rstrip("/"), found[2].strip(), found[3].strip())]
    if found := re.fullmatch(rf"(/[^:={{}}]+)?((?:\{{{pair}\}})+)", text):
        return [Selection(found[1] or "", *each) for each in re.findall(pair, found[2])]
    raise ExportError(f'the variant "{text}" is not SET=NAME or /PRIM:SET=NAME')


def _offers(stage: Any) -> dict[str, dict[str, Any]]:
    """The variant sets by their names, and then by their prims' paths."""
    offers: defaultdict[str, dict[str, Any]] = defaultdict(dict)
    for prim in stage.Traverse(Usd.TraverseInstanceProxies(Usd.PrimIsActive)):
        for name in prim.GetVariantSets().GetNames() if prim.HasVariantSets() else ():
            offers[name][str(prim.GetPath())] = prim.GetVariantSet(name)
    return offers


def _author(stage: Any, selections: list[Selection]) -> None:
    opened = set()  # Nothing inside an instance can be edited.
    for selection in selections:
        prim = stage.GetPrimAtPath(selection.prim)
        while prim.IsInstanceProxy():
            prim = prim.GetParent()
            opened |= {prim.GetPath()} if prim.IsInstance() else set()
    layer = stage.GetSessionLayer()
    with Sdf.ChangeBlock():
        for path in opened:
            Sdf.CreatePrimInLayer(layer, path).instanceable = False
        for prim, variant_set, variant in selections:
            Sdf.CreatePrimInLayer(layer, prim).variantSelections[variant_set] = variant


def _refusal(stage: Any, selection: Selection, offers: dict[str, dict[str, Any]]) -> str:
    prim, name, variant = selection
    if prim and not (Sdf.Path.IsValidPathString(prim) and stage.GetPrimAtPath(prim)):
        return f"there is no prim {prim} for the variant {name}={variant}"
    where = f"{prim} has" if prim else "the stage has"
    sets = [each for path, each in offers.get(name, {}).items() if prim in ("", path)]
    if not sets:
        known = {name for name, prims in offers.items() if prims and (not prim or prim in prims)}
        return f'{where} no variant set "{name}". There are: {listed(known) or "none"}'
    known = {variant for each in sets for variant in each.GetVariantNames()}
    return f'{where} no variant "{variant}" of {name}. There are: {listed(known) or "none"}'


def select_variants(stage: Any, texts: list[str]) -> None:
    """A selection with a prim goes before one without, and a later one before an earlier."""
    wanted = sorted((each for text in texts for each in _parsed(text)), key=lambda x: bool(x.prim))
    authored: set[Selection] = set()
    found: set[Selection] = set()
    # A variant may bring variant sets of its own.
    while wanted:
        offers, chosen = _offers(stage), {}
        for each in wanted:
            for path, choices in offers.get(each.variant_set, {}).items():
                if each.prim in ("", path) and each.variant in choices.GetVariantNames():
                    chosen[path, each.variant_set] = each._replace(prim=path)
                    found.add(each)
        if not (new := [each for each in chosen.values() if each not in authored]):
            break
        _author(stage, new)
        authored.update(new)
    for each in wanted:
        if each not in found:
            raise ExportError(_refusal(stage, each, offers))
