"""Opens a stage as the user chose it, and refuses one that does not compose."""

import os
from collections.abc import Iterator
from typing import Any

from pxr import Ar, Pcp, Sdf, Tf, Usd

from residua._exporters.problems import ExportError, Losses, listed
from residua._usd.diagnostics import causes_of, one_line, some_of
from residua._usd.shading.documents import stand_in_for_documents
from residua._usd.variants import select_variants

_MISSING = (
    Pcp.ErrorInvalidAssetPathBase,
    Pcp.ErrorInvalidSublayerPath,
    Pcp.ErrorUnresolvedPrimPath,
)
_BROKEN = (Pcp.ErrorArcCycle, Pcp.ErrorSublayerCycle, Pcp.ErrorCapacityExceeded)
# By how a file starts.
_UNREADABLE = {
    (b"version https://git-lfs",): "it is only a pointer of Git LFS. Fetch it with `git lfs pull`",
    (b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"): "USD reads only UTF-8 without a byte-order mark",
}


def all_prims(stage: Any) -> Iterator[Any]:
    """The active ones, with those of each prototype once."""
    for root in (stage.GetPseudoRoot(), *stage.GetPrototypes()):
        yield from Usd.PrimRange(root, Usd.PrimIsActive)


def _missing_clips(prim: Any) -> Iterator[str]:
    clips = Usd.ClipsAPI(prim)
    for name in clips.GetClips():
        assets = clips.ComputeClipAssetPaths(name)
        for asset in (*assets, clips.GetClipManifestAssetPath(name)):
            if asset.path and not asset.resolvedPath:
                yield f"the value clip @{asset.path}@ of <{prim.GetPath()}> is not there"
        if (template := clips.GetClipTemplateAssetPath(name)) and not assets:
            yield f"no value clip @{template}@ of <{prim.GetPath()}> is there"


def _check_composition(stage: Any, allow_missing: bool, losses: Losses) -> None:
    missing = [
        x for prim in all_prims(stage) if prim.HasMetadata("clips") for x in _missing_clips(prim)
    ]
    for error in stage.GetCompositionErrors():
        cause = one_line(str(error))
        if isinstance(error, _BROKEN):
            raise ExportError(cause)
        if isinstance(error, _MISSING):
            missing.append(cause)
        else:
            losses.add("USD passes over these flaws in the composition", cause)
    if missing and not allow_missing:
        raise ExportError(f"{some_of(missing)}. Give --allow-missing to go on without")
    for cause in missing:
        losses.add("Going on without what is missing", cause)


def _name_unselected_variants(stage: Any, losses: Losses) -> None:
    for prim in stage.Traverse():
        for name in prim.GetVariantSets().GetNames() if prim.HasVariantSets() else ():
            choices = prim.GetVariantSet(name)
            names = choices.GetVariantNames()
            if names and choices.GetVariantSelection() not in names:
                loss = f"No variant of {name} is selected. --variant takes {listed(set(names))}"
                losses.add(loss, str(prim.GetPath()))


def _root_layer(file: str) -> Any:
    try:
        file.encode()
    except UnicodeEncodeError:
        raise ExportError("USD cannot open a path that is not UTF-8") from None
    with open(file, "rb") as opened:
        start = opened.read(64)
    for signs, cause in _UNREADABLE.items():
        if start.startswith(signs):
            raise ExportError(cause)
    with Ar.ResolverContextBinder(Ar.GetResolver().CreateDefaultContextForAsset(file)):
        if layer := Sdf.Layer.FindOrOpen(file):
            return layer
    raise ExportError(f"it is cut off, or is no {os.path.splitext(file)[1]} file")


def open_stage(file: str, variants: list[str], allow_missing: bool, losses: Losses) -> Any:
    """With all payloads. The choices are made in memory, and no file is changed."""
    try:
        stage = Usd.Stage.Open(_root_layer(file), Usd.Stage.LoadAll)
        select_variants(stage, variants)
        stand_in_for_documents(stage)
        _check_composition(stage, allow_missing, losses)
    except Tf.ErrorException as error:
        raise ExportError(f"a layer is broken: {causes_of(error)}") from None
    _name_unselected_variants(stage, losses)
    return stage
