"""Renders what bake.py wrote with Mitsuba 3, and prints the CPU time without loading or compiling.

Lambertian surfaces, mirrors and glass are the same as in glTF. The rest get Mitsuba's principled
BSDF, which is near glTF's.
"""

import argparse
import pickle
import time
from pathlib import Path

import mitsuba as mi
import numpy as np


def rgb(values):
    return {"type": "rgb", "value": [float(value) for value in values[:3]]}


def bitmap_of(data):
    stream = mi.MemoryStream(len(data))
    stream.write(data)
    stream.seek(0)
    return mi.Bitmap(stream)


def bsdf_of(material, images):
    pbr, extensions = material["pbrMetallicRoughness"], material.get("extensions", {})
    metallic, roughness = pbr.get("metallicFactor", 1), pbr.get("roughnessFactor", 1)
    color = rgb(pbr.get("baseColorFactor", [1, 1, 1]))
    if "baseColorTexture" in pbr:
        assert color["value"] == [1, 1, 1], "a tinted texture is not converted"
        color = {"type": "bitmap", "bitmap": bitmap_of(images[pbr["baseColorTexture"]["index"]])}
    if "KHR_materials_transmission" in extensions:
        ior = extensions.get("KHR_materials_ior", {}).get("ior", 1.5)
        return {"type": "dielectric", "int_ior": ior, "ext_ior": 1.0}
    if not metallic and extensions.get("KHR_materials_specular", {}).get("specularFactor") == 0:
        front = {"type": "diffuse", "reflectance": color}
    elif metallic == 1 and roughness == 0:
        front = {"type": "conductor", "specular_reflectance": color}
    else:
        front = {"type": "principled", "base_color": color, "specular": 0.5}
        front |= {"metallic": float(metallic), "roughness": float(roughness)}
    both = {"type": "twosided", "bsdf": front}
    if material.get("alphaMode") != "MASK":
        return both
    alpha = np.array(color["bitmap"])[..., 3:] / 255 >= material.get("alphaCutoff", 0.5)
    opacity = {"type": "bitmap", "bitmap": mi.Bitmap(alpha.astype(np.float32)), "raw": True}
    return {"type": "mask", "opacity": opacity, "bsdf": both}


def mesh_of(material, vertices, indices, images):
    properties = mi.Properties()
    properties["bsdf"] = mi.load_dict(bsdf_of(material, images))
    if any(material.get("emissiveFactor", [])):
        scale = material.get("extensions", {}).get("KHR_materials_emissive_strength", {})
        radiance = np.multiply(material["emissiveFactor"], scale.get("emissiveStrength", 1))
        properties["emitter"] = mi.load_dict({"type": "area", "radiance": rgb(radiance)})
    mesh = mi.Mesh(material["name"], len(vertices), len(indices) // 3, properties, True, True)
    buffers = mi.traverse(mesh)
    buffers["faces"] = indices.ravel().astype(np.uint32)
    buffers["vertex_positions"] = vertices[:, :3].ravel()
    buffers["vertex_normals"] = vertices[:, 3:6].ravel()
    buffers["vertex_texcoords"] = vertices[:, 6:].ravel()
    buffers.update()
    return mesh


def scene_of(baked, options):
    width, height = map(int, options.size.split("x"))
    scene = {
        "type": "scene",
        # Mitsuba counts segments.
        "integrator": {"type": "path", "max_depth": options.max_depth + 1},
        "sensor": {
            "type": "perspective",
            "fov": float(np.degrees(baked["yfov"])),
            "fov_axis": "y",
            "near_clip": 1e-3,
            "to_world": mi.ScalarTransform4f(baked["camera"] @ np.diag([-1, 1, -1, 1])),
            "sampler": {"type": options.sampler, "sample_count": options.spp},
            "film": {"type": "hdrfilm", "width": width, "height": height, "f": {"type": "box"}},
        },
    }
    if options.sky:
        scene["sky"] = {"type": "constant", "radiance": rgb([options.sky] * 3)}
    for index, (sun, to_world) in enumerate(baked["suns"]):
        scene[f"sun{index}"] = {
            "type": "directional",
            "direction": (-to_world[:3, 2]).tolist(),
            "irradiance": rgb(np.multiply(sun.get("color", [1, 1, 1]), sun["intensity"])),
        }
    for index, mesh in enumerate(baked["meshes"]):
        scene[f"mesh{index}"] = mesh_of(*mesh, baked["images"])
    return mi.load_dict(scene)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("baked", type=Path)
    parser.add_argument("output")
    parser.add_argument("--variant", required=True)
    parser.add_argument("--sampler", default="multijitter")
    parser.add_argument("--size", required=True)
    parser.add_argument("--sky", type=float, required=True)
    for name in ("--spp", "--max-depth", "--seed"):
        parser.add_argument(name, type=int, required=True)
    options = parser.parse_args()
    mi.set_variant(options.variant)
    scene = scene_of(pickle.loads(options.baked.read_bytes()), options)
    if options.variant.startswith("llvm"):  # The first render compiles the kernel.
        np.array(mi.render(scene, seed=options.seed + 100))
    start = time.process_time()
    image = np.array(mi.render(scene, seed=options.seed))
    print(f"render_seconds {time.process_time() - start:.3f}")
    mi.Bitmap(image).write(options.output)


main()
