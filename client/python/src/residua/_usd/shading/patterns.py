"""MaterialX's elementary nodes. The library defines the others as graphs of these."""

import math
from collections.abc import Callable

from residua._usd.shading.colors import LINEAR, space_name_of
from residua._usd.shading.network import WIDTHS, Node
from residua._usd.shading.preview import mapped_normal, named_space, read_primvar
from residua._usd.shading.textures import texel
from residua._usd.shading.translation import Rule, Translation
from residua._usd.shading.values import Value

_OF_ONE = {"absval": "ABSOLUTE", "floor": "FLOOR", "ceil": "CEIL", "round": "ROUND", "sign": "SIGN"}
_OF_ONE |= {
    "sin": "SINE",
    "cos": "COSINE",
    "tan": "TANGENT",
    "asin": "ARCSINE",
    "acos": "ARCCOSINE",
}
_OF_ONE |= {"sqrt": "SQRT", "exp": "EXPONENT", "fract": "FRACT"}
_OF_TWO = {"add": "ADD", "subtract": "SUBTRACT", "multiply": "MULTIPLY", "divide": "DIVIDE"}
_OF_TWO |= {"modulo": "FLOORED_MODULO", "power": "POWER", "min": "MINIMUM", "max": "MAXIMUM"}
_OF_TWO |= {"and": "MINIMUM", "or": "MAXIMUM"}
_FILTERS = {"closest": "Closest", "cubic": "Cubic"}


def _sized(node: Node, value: Value) -> Value:
    return value.resized(WIDTHS.get(node.type, 1))


def _formula(names: str, compute: Callable[..., Value]) -> Rule:
    return lambda t, node, _: _sized(node, compute(*(t.input(node, x) for x in names.split())))


def _operation(names: str, operation: str) -> Rule:
    return _formula(names, lambda first, *rest: first.do(operation, *rest))


def _image(t: Translation, node: Node, output: str) -> Value:
    file, default = t.attribute(node, "file"), t.input(node, "default")
    if not (picture := t.images.read(t.setting(node, "file"), file, t.time)):
        return _sized(node, default)
    space = LINEAR
    if node.type.startswith("color"):
        space = named_space(t, node, space_name_of(file) if file else "", picture.space)
    wraps = [t.setting(node, f"{axis}addressmode") for axis in "uv"]
    interpolation = _FILTERS.get(t.setting(node, "filtertype"), "Linear")
    return _sized(
        node, texel(picture, t.input(node, "texcoord"), space, wraps, default, interpolation)
    )


def _numbered(usual: str, *patterns: str) -> Rule:
    """A primvar by its number."""

    def rule(t: Translation, node: Node, output: str) -> Value:
        index = int(t.setting(node, "index", 0))
        names = [pattern.format(index) for pattern in patterns] if index else [usual]
        if (value := next(filter(None, map(t.primvar, names)), None)) is None:
            t.lose(
                f'Some prims lack the primvar "{names[0] or "st"}" that their material reads', node
            )
        return _sized(node, value or t.graph.value(0))

    return rule


def _property(t: Translation, node: Node, output: str) -> Value:
    return _sized(node, read_primvar(t, node, t.setting(node, "geomprop"), "default"))


def _geometric(letter: str) -> Rule:
    def rule(t: Translation, node: Node, output: str) -> Value:
        return t.geometric(letter + ("world" if t.setting(node, "space") == "world" else "object"))

    return rule


def _normal_map(t: Translation, node: Node, output: str) -> Value:
    stored, scale = t.input(node, "in").resized(3) * 2 - 1, t.input(node, "scale", 1).resized(2)
    return t.to_stage(mapped_normal(t, stored * [scale, 1]))


def _convert(t: Translation, node: Node, output: str) -> Value:
    return _sized(node, t.input(node, "in"))


def _combine(t: Translation, node: Node, output: str) -> Value:
    parts = [t.input(node, f"in{i + 1}") for i in range(int(node.kind[-1]))]
    return _sized(node, t.graph.value(parts))


def _extract(t: Translation, node: Node, output: str) -> Value:
    return t.input(node, "in").resized(4)[int(t.setting(node, "index", 0)) % 4]


def _swizzle(t: Translation, node: Node, output: str) -> Value:
    parts = [*t.input(node, "in").resized(4)] * 2
    choices = dict(zip("rgbaxyzw", parts, strict=True)) | {x: t.graph.value(int(x)) for x in "01"}
    return t.graph.value([choices.get(each, 0) for each in t.setting(node, "channels") or "0"])


def _condition(holds: Callable[[Value, Value], Value]) -> Rule:
    def rule(t: Translation, node: Node, output: str) -> Value:
        truth = holds(t.input(node, "value1"), t.input(node, "value2"))
        if truth.is_constant:
            return t.input(node, "in1", 1) if truth.is_all(1) else t.input(node, "in2")
        return truth.mixes(t.input(node, "in2"), t.input(node, "in1", 1))

    return rule


def _hsv(to_hsv: bool) -> Callable[[Value], Value]:
    def convert(color: Value) -> Value:
        graph, names = color.graph, ("Red", "Green", "Blue")
        if to_hsv:
            node = graph.add("SeparateColor", {"Color": color.resized(3).socket()}, mode="HSV")
            return graph.value([*(node[name] for name in names), color[3:]])
        parts = (color[0].do("FRACT"), *color.resized(3)[1:])
        inputs = {name: part.socket() for name, part in zip(names, parts, strict=True)}
        rgb = graph.add("CombineColor", inputs, mode="HSV")["Color"]
        return graph.value([graph.triple(rgb), color[3:]])

    return convert


def _cross(a: Value, b: Value) -> Value:
    return a.graph.triple(a.graph.vector_math("CROSS_PRODUCT", a.socket(), b.socket())["Vector"])


def _luminance(color: Value, weights: Value) -> Value:
    return color.graph.value([color.resized(3).dot(weights).resized(3), color[3:]])


def _clock(in_seconds: bool) -> Rule:
    def rule(t: Translation, node: Node, output: str) -> Value:
        t.varies = True
        return t.graph.value(t.time / (t.stage.GetTimeCodesPerSecond() if in_seconds else 1))

    return rule


def _blend(compute: Callable[[Value, Value], Value]) -> Rule:
    return _formula("fg bg mix", lambda fg, bg, share: share.mixes(bg, compute(fg, bg)))


RULES: dict[str, Rule] = {
    **{kind: _operation("in", operation) for kind, operation in _OF_ONE.items()},
    **{kind: _operation("in1 in2", operation) for kind, operation in _OF_TWO.items()},
    **dict.fromkeys(("combine2", "combine3", "combine4"), _combine),
    **dict.fromkeys(("geompropvalue", "geompropvalueuniform"), _property),
    **dict.fromkeys(("convert", "dot"), _convert),
    "image": _image,
    "texcoord": _numbered("", "st{}", "st_{}", "uv{}"),
    "geomcolor": _numbered("displayColor", "displayColor{}"),
    "position": _geometric("P"),
    "normal": _geometric("N"),
    "tangent": _geometric("T"),
    "bitangent": _geometric("B"),
    "viewdirection": _geometric("V"),
    "frame": _clock(in_seconds=False),
    "time": _clock(in_seconds=True),
    "normalmap": _normal_map,
    "extract": _extract,
    "swizzle": _swizzle,
    "constant": _formula("value", lambda value: value),
    "invert": _formula("in amount", lambda x, amount: amount - x),
    "not": _formula("in", lambda x: 1 - x),
    "ln": _formula("in", lambda x: x.do("LOGARITHM", math.e)),
    "atan2": _operation("iny inx", "ARCTAN2"),
    "clamp": _formula("in low high", Value.clamped),
    "smoothstep": _formula("in low high", Value.smoothstep),
    "mix": _formula("mix bg fg", Value.mixes),
    "remap": _formula(
        "in inlow inhigh outlow outhigh", lambda x, a, b, c, d: ((x - a) / (b - a)).mixes(c, d)
    ),
    "dotproduct": _formula("in1 in2", Value.dot),
    "crossproduct": _formula("in1 in2", _cross),
    "magnitude": _formula("in", lambda x: x.dot(x).do("SQRT")),
    "normalize": _formula("in", lambda x: x / x.dot(x).do("SQRT")),
    "rotate2d": _formula("in amount", lambda x, degrees: x.turned(-degrees)),
    "luminance": _formula("in lumacoeffs", _luminance),
    "rgbtohsv": _formula("in", _hsv(to_hsv=True)),
    "hsvtorgb": _formula("in", _hsv(to_hsv=False)),
    "ramplr": _formula("texcoord valuel valuer", lambda uv, a, b: uv[0].clamped().mixes(a, b)),
    "ramptb": _formula("texcoord valueb valuet", lambda uv, a, b: uv[1].clamped().mixes(a, b)),
    "ifgreater": _condition(lambda a, b: b.less(a)),
    "ifgreatereq": _condition(lambda a, b: 1 - a.less(b)),
    "ifequal": _condition(lambda a, b: 1 - a.less(b) - b.less(a)),
    "plus": _blend(lambda fg, bg: bg + fg),
    "minus": _blend(lambda fg, bg: bg - fg),
    "difference": _blend(lambda fg, bg: (bg - fg).do("ABSOLUTE")),
    "screen": _blend(lambda fg, bg: 1 - (1 - fg) * (1 - bg)),
}
