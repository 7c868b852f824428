"""MaterialX files as layers. usd-core lacks the plug-in that reads them, so each is turned into
the prims that the plug-in would make: /MaterialX/Materials/NAME, with its nodes below it."""

import os
from typing import Any

from pxr import Ar, Sdf, Tf, Usd, UsdShade

from residua._exporters.problems import ExportError
from residua._usd.shading.images import read_asset
from residua._usd.shading.network import library, literal_of, mx

_NAMES = Sdf.ValueTypeNames
_TYPES = {"float": _NAMES.Float, "integer": _NAMES.Int, "boolean": _NAMES.Bool}
_TYPES |= {"color3": _NAMES.Color3f, "color4": _NAMES.Color4f, "filename": _NAMES.Asset}
_TYPES |= {"vector2": _NAMES.Float2, "vector3": _NAMES.Float3, "vector4": _NAMES.Float4}
_TYPES |= {"string": _NAMES.String}


def _beside(path: str, file: str) -> str:
    path = path.replace("\\", "/")
    anchored = path if path.startswith("/") or ":" in path else f"./{path}"
    if not Ar.IsPackageRelativePath(file):
        return str(Ar.GetResolver().CreateIdentifier(anchored, Ar.ResolvedPath(file)))
    package, inner = Ar.SplitPackageRelativePathInner(file)
    return str(Ar.JoinPackageRelativePath(package, _beside(path, f"/{inner}")[1:]))


class _MaterialWriter:
    def __init__(self, stage: Any, path: Any, file: str) -> None:
        self._stage, self._file = stage, file
        self._material = UsdShade.Material.Define(stage, path)
        self._nodes: dict[str, Any] = {}

    def write(self, material: Any) -> None:
        for name in ("surface", "displacement"):
            if (port := material.getInput(f"{name}shader")) and port.getConnectedNode():
                end = self._material.CreateOutput(f"mtlx:{name}", _NAMES.Token)
                self._feed(end.GetAttr(), port)

    def _shader(self, node: Any) -> Any:
        name = node.getNamePath()
        if name not in self._nodes:
            steps = [Tf.MakeValidIdentifier(each) for each in name.split("/")]
            path = self._material.GetPath().AppendPath("/".join(steps))
            shader = self._nodes[name] = UsdShade.Shader.Define(self._stage, path)
            definition = node.getNodeDef()
            shader.CreateIdAttr(definition.getName() if definition else node.getCategory())
            for port in node.getInputs():
                kind = _TYPES.get(port.getType(), _NAMES.Token)
                self._feed(shader.CreateInput(port.getName(), kind).GetAttr(), port)
            if definition and node.getType() == "surfaceshader":
                self._publish(shader, definition)
        return self._nodes[name]

    def _publish(self, shader: Any, definition: Any) -> None:
        """A surface's values are also the material's inputs, where other layers override them."""
        for port in definition.getActiveInputs():
            kind = _TYPES.get(port.getType(), _NAMES.Token)
            own = shader.CreateInput(port.getName(), kind).GetAttr()
            if not own.HasAuthoredConnections():
                own.AddConnection(
                    self._material.CreateInput(port.getName(), kind).GetAttr().GetPath()
                )

    def _feed(self, attribute: Any, port: Any) -> None:
        if port.isA(mx.Input):
            port = port.getInterfaceInput() or port
            port = port.getConnectedOutput() or port
        if node := port.getConnectedNode():
            output = f"outputs:{port.getOutputString() or 'out'}"
            attribute.AddConnection(self._shader(node).GetPath().AppendProperty(output))
        elif port.getType() in _TYPES and (value := literal_of(port)) is not None:
            if port.getType() == "filename":
                # USD's plug-in ignores `fileprefix`, so a file may not mean its own.
                paths = [
                    _beside(x, self._file) for x in (port.getResolvedValueString(), str(value))
                ]
                value = next(filter(Ar.GetResolver().Resolve, paths), paths[0])
            elif isinstance(value, tuple) and len(value) == 1:
                value = value[0]
            attribute.Set(int(value) if port.getType() in ("integer", "boolean") else value)
            if port.getType() in ("filename", "color3", "color4") and port.getActiveColorSpace():
                attribute.SetColorSpace(port.getActiveColorSpace())


def _layer_of(file: str, text: bytes) -> Any:
    document = mx.createDocument()
    try:
        folder = mx.FileSearchPath(os.path.dirname(file))
        mx.readFromXmlString(document, text.decode("utf-8-sig", "replace"), folder)
    except (mx.ExceptionParseError, mx.ExceptionFileMissing, mx.Exception, LookupError) as error:
        raise ExportError(f"{file} is broken: {' '.join(str(error).split())}") from None
    document.setDataLibrary(library())
    layer = Sdf.Layer.CreateAnonymous(".usda")
    stage = Usd.Stage.Open(layer)
    stage.SetDefaultPrim(stage.DefinePrim("/MaterialX"))
    folder = stage.DefinePrim("/MaterialX/Materials").GetPath()
    for material in document.getMaterialNodes():
        path = folder.AppendChild(Tf.MakeValidIdentifier(material.getName()))
        try:
            _MaterialWriter(stage, path, file).write(material)
        except Tf.ErrorException:
            raise ExportError(f"in {file}, a value of {path.name} does not fit its type") from None
    return layer


def stand_in_for_documents(stage: Any) -> None:
    """In memory. A file that is not there stays a flaw of the composition."""
    layers: dict[str, Any] = {}
    edits = []
    for layer in stage.GetUsedLayers() if stage.GetCompositionErrors() else ():
        for path in layer.GetCompositionAssetDependencies():
            if not path.lower().endswith(".mtlx"):
                continue
            file = str(Ar.GetResolver().Resolve(layer.ComputeAbsolutePath(path)))
            if file not in layers and file and (text := read_asset(file)) is not None:
                layers[file] = _layer_of(file, text)
            edits += [(layer, path, layers[file])] if file in layers else []
    with Sdf.ChangeBlock():
        for layer, path, stand_in in edits:
            layer.UpdateCompositionAssetDependency(path, stand_in.identifier)
