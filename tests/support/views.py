"""An OpenColorIO configuration whose views are simple formulas."""

from pathlib import Path

import numpy as np

_CONFIG = """ocio_profile_version: 2
roles: {default: Half, scene_linear: Half}
displays:
  sRGB:
    - !<View> {name: Root, colorspace: Root}
    - !<View> {name: Flat, colorspace: Half}
  Rec.1886:
    - !<View> {name: Root, colorspace: Root}
looks:
  - !<Look>
    name: Root - Warm
    process_space: Half
    transform: !<CDLTransform> {slope: [1, 0.5, 0.25], style: noClamp}
colorspaces:
  - !<ColorSpace> {name: Half}
  - !<ColorSpace>
    name: lin_rec709
    to_scene_reference: !<CDLTransform> {slope: [0.5, 0.5, 0.5], style: noClamp}
  - !<ColorSpace>
    name: Root
    from_scene_reference: !<ExponentTransform> {value: [0.5, 0.5, 0.5, 1]}
"""


def write_config():
    Path("studio.ocio").write_text(_CONFIG)
    return Path("studio.ocio")


def through_root(radiance, warm=False):
    """The codes that its default view gives."""
    return 255 * np.sqrt((radiance / 2 * ((1, 0.5, 0.25) if warm else 1)).clip(0, 1))
