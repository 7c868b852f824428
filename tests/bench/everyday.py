"""Small shots of the kinds that people animate, for the quality suite. Each is a protobuf scene."""

import runpy
import sys

import numpy as np
from measuring import programs

PACKAGE = programs.ROOT / "client" / "python"
runpy.run_path(str(PACKAGE / "hatch_build.py"), run_name="__main__")
sys.path.insert(0, str(PACKAGE / "src"))
from residua.scene import Light, Material, Scene, Texture, look_at  # noqa: E402

SHOTS = {}


def shot(build):
    SHOTS[build.__name__.replace("_", "-")] = build
    return build


def matte(*color):
    return Material(base_color=color, metallic=0, roughness=0.7)


def place(x, y, z, scale=1, turn=0, axis=1):
    a, b = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.eye(4)
    matrix[[a, a, b, b], [a, b, a, b]] = np.cos(turn), -np.sin(turn), np.sin(turn), np.cos(turn)
    matrix[:3, :3] *= scale
    matrix[:3, 3] = x, y, z
    return matrix


class Set(Scene):
    def __init__(self, frames, eye=(0, 2.2, 5), target=(0, 0.6, 0), sky=0.0):
        super().__init__()
        self.frames = frames
        corners = [[(i >> axis & 1) * 2 - 1 for axis in range(3)] for i in range(8)]
        faces = [(0, 4, 6, 2), (1, 3, 7, 5), (0, 1, 5, 4), (2, 6, 7, 3), (0, 2, 3, 1), (4, 5, 7, 6)]
        halves = [half for a, b, c, d in faces for half in ((a, b, c), (a, c, d))]
        uvs = [(x + y / 2, z + y / 2) for x, y, z in corners]
        self.cube = self.add_mesh(corners, halves, uvs=uvs)
        down, around = np.meshgrid(np.linspace(0, np.pi, 17), np.linspace(0, 2 * np.pi, 33))
        points = np.stack(
            [np.sin(down) * np.cos(around), np.cos(down), np.sin(down) * np.sin(around)]
        )
        at = np.arange(33 * 17).reshape(33, 17)[:-1, :-1].ravel()
        triangles = np.stack([at, at + 17, at + 1, at + 1, at + 17, at + 18], 1).reshape(-1, 3)
        points = points.reshape(3, -1).T
        self.ball = self.add_mesh(points, triangles, normals=points)
        self.set_camera(look_at(eye, target), yfov=0.65)
        self.message.environment.color[:] = [sky] * 3

    def put(self, mesh, material, transform):
        """`transform` may be a function of the time in seconds."""
        name, material = f"thing {len(self.message.objects)}", self.add_material(material)
        if not callable(transform):
            return self.add_object(mesh, material, name=name, transform=transform)
        number = self.add_object(mesh, material, name=name)
        for frame in range(1, self.frames + 1):
            self.set_object(number, frame=frame, transform=transform((frame - 1) / 24))
        return number

    def fly(self, eye, target):
        for frame in range(1, self.frames + 1):
            t = (frame - 1) / (self.frames - 1)
            self.set_camera(look_at(eye(t), target(t)), yfov=0.65, frame=frame)

    def floor(self, material=None):
        self.put(self.cube, material or matte(0.6, 0.6, 0.55), place(0, -0.1, 0, (9, 0.1, 9)))

    def room(self):
        self.floor()
        for x, y, z, *size in ((0, 2, -3, 4, 2, 0.1), (0, 4, 0, 4, 0.1, 7), (0, 2, 7, 4, 2, 0.1)):
            self.put(self.cube, matte(0.7, 0.7, 0.7), place(x, y, z, size))
        for x, color in ((-4, (0.7, 0.3, 0.2)), (4, (0.3, 0.5, 0.7))):
            self.put(self.cube, matte(*color), place(x, 2, 0, (0.1, 2, 7)))

    def panel(self, x, y, z, size, strength):
        glow = Material(base_color=(0, 0, 0), emissive=(1, 1, 1), emissive_strength=strength)
        self.put(self.cube, glow, place(x, y, z, (size, 0.01, size)))

    def sun(self, strength=3):
        way = np.array([0.6, -0.7, -0.4])
        self.add_light(
            Light(
                kind="KIND_DIRECTIONAL",
                intensity=[strength] * 3,
                direction=way / np.hypot.reduce(way),
            )
        )

    def checks(self):
        squares = np.full((16, 16, 4), 255, np.uint8)
        squares[..., :3] = np.where(np.indices((16, 16)).sum(0) % 2, 230, 30)[..., None]
        texture = Texture(image=self.add_image(squares), nearest=True)
        return Material(base_color_texture=texture, metallic=0, roughness=0.5)


@shot
def turntable(frames):
    s = Set(frames, sky=0.3)
    s.floor()
    s.panel(-2, 4, 2, 0.8, 20)
    brass = Material(base_color=(0.9, 0.6, 0.3), roughness=0.3)
    s.put(s.cube, brass, lambda t: place(0, 0.6, 0, (0.5, 0.6, 0.3), 1.5 * t))
    return s


@shot
def falling_bricks(frames):
    s = Set(frames, sky=0.4)
    s.floor()
    s.sun()
    for i in range(6):

        def fall(t, i=i):
            height = max(0.8 + 0.35 * i - 4.9 * t * t, 0.1)
            return place(0.55 * i - 1.4, height, 0.3 * (i % 3), (0.2, 0.1, 0.1), i + height)

        s.put(s.cube, matte(0.5, 0.15, 0.1), fall)
    return s


@shot
def clock_hand(frames):
    s = Set(frames, eye=(0, 1.8, 3), target=(0, 1.8, -3))
    s.room()
    s.panel(1, 3.85, 0, 0.3, 90)
    s.put(s.ball, matte(0.9, 0.9, 0.85), place(0, 1.8, -2.9, (1.3, 1.3, 0.05)))
    hand = place(0, 0.5, 0, (0.012, 0.6, 0.012))
    s.put(s.cube, matte(0.02, 0.02, 0.02), lambda t: place(0, 1.8, -2.7, 1, -2 * t, 2) @ hand)
    return s


@shot
def ball_on_checks(frames):
    s = Set(frames, sky=0.1)
    s.floor(s.checks())
    s.sun(5)
    s.put(
        s.ball, matte(0.8, 0.2, 0.1), lambda t: place(2 * t - 1, 0.3 + abs(np.sin(5 * t)), 0, 0.3)
    )
    return s


@shot
def ceiling_fan(frames):
    s = Set(frames, eye=(0, 1.6, 6), target=(0, 1.8, 0))
    s.room()
    s.add_light(Light(intensity=(14, 12, 9), position=(0.4, 3.7, 0)))
    for i in range(2):
        blade = place(0, 0, 0, (1.1, 0.01, 0.1))
        s.put(
            s.cube,
            matte(0.3, 0.2, 0.1),
            lambda t, i=i, blade=blade: place(0, 3.1, 0, 1, 6 * t + 1.57 * i) @ blade,
        )
    return s


@shot
def opening_door(frames):
    s = Set(frames, eye=(0, 1.6, 6), target=(0, 1.2, 0))
    s.room()
    s.panel(0, 3.8, -2, 0.5, 150)
    for x, y, *size in ((-2.3, 2, 1.7, 2), (2.3, 2, 1.7, 2), (0, 3.1, 0.6, 0.9)):
        s.put(s.cube, matte(0.7, 0.7, 0.6), place(x, y, -1, (*size, 0.05)))
    leaf = place(0.6, 1.1, 0, (0.6, 1.1, 0.03))
    s.put(s.cube, matte(0.4, 0.25, 0.1), lambda t: place(-0.6, 0, -0.9, 1, -0.3 - 1.5 * t) @ leaf)
    return s


@shot
def marble(frames):
    s = Set(frames, sky=0.2)
    s.floor()
    s.panel(1, 4, -1, 0.6, 40)
    glass = Material(metallic=0, roughness=0, transmission=1, thickness=1)
    s.put(s.ball, glass, lambda t: place(1.5 * t - 0.6, 0.35, 0.5, 0.35))
    return s


@shot
def mirror_floor(frames):
    s = Set(frames, sky=0.5)
    s.floor(Material(base_color=(0.8, 0.8, 0.8), roughness=0.08))
    s.panel(-2, 4, 1, 0.5, 40)
    s.put(s.cube, s.checks(), lambda t: place(t - 0.5, 0.7, 0, 0.3, 2 * t, 0))
    return s


@shot
def confetti(frames):
    s = Set(frames, eye=(0, 1.6, 6), target=(0, 1.5, 0))
    s.room()
    s.panel(0, 3.85, 1, 0.8, 14)
    for x, y, z, *color in np.random.default_rng(1).random((24, 6)):

        def drift(t, x=x, y=y, z=z):
            return place(
                4 * x - 2, 3.5 * ((y - 0.3 * t) % 1), 3 * z - 2, (0.04, 0.004, 0.04), 9 * t + x, 0
            )

        s.put(s.cube, matte(*color), drift)
    return s


@shot
def gnats(frames):
    """Each covers about a tenth of a pixel."""
    s = Set(frames, eye=(0, 1.6, 6), target=(0, 1.5, 0))
    s.room()
    s.panel(0, 3.89, 1, 1.5, 4)
    for x, y, z in np.random.default_rng(2).random((30, 3)):

        def fly(t, x=x, y=y, z=z):
            return place(4 * ((x + 0.3 * t) % 1) - 2, 0.5 + 2 * y, 2 * z, 0.005)

        s.put(s.cube, matte(0.02, 0.02, 0.02), fly)
    return s


@shot
def stop_and_go(frames):
    s = Set(frames)
    s.room()
    s.panel(0, 3.85, 0, 0.6, 25)
    s.put(s.cube, matte(0.2, 0.5, 0.2), lambda t: place(3 * min(t, 0.1) - 1.3, 0.5, 0, 0.5))
    s.put(s.ball, matte(0.8, 0.8, 0.2), lambda t: place(1.5 - max(t - 0.1, 0), 0.2, 1, 0.2))
    return s


@shot
def shadow_from_outside(frames):
    s = Set(frames, sky=0.05)
    s.floor()
    s.sun(6)
    s.put(s.cube, s.checks(), place(0.8, 0.4, -0.5, 0.4))
    s.put(s.cube, matte(0.3, 0.3, 0.3), lambda t: place(2 * t - 5, 5, 2.9, (0.05, 0.05, 1), t))
    return s


@shot
def dark_cat(frames):
    s = Set(frames, sky=2)
    s.floor(matte(0.9, 0.9, 0.9))
    s.put(s.ball, matte(0.02, 0.02, 0.02), lambda t: place(t - 0.4, 0.25, 0, (0.5, 0.25, 0.2), t))
    return s


def furnished(frames, eye, target):
    """A room with a rolling ball. The camera's places are functions of the share of the shot."""
    s = Set(frames)
    s.room()
    s.panel(1, 3.85, 0, 0.4, 60)
    s.put(s.cube, s.checks(), place(-1.2, 0.5, -0.5, 0.5, 0.5))
    s.put(s.cube, matte(0.4, 0.25, 0.1), place(0.8, 2, 1.5, (0.05, 2, 0.05)))
    s.put(s.ball, Material(base_color=(0.9, 0.9, 0.9), roughness=0), place(1.6, 0.4, -1, 0.4))
    s.put(s.ball, matte(0.2, 0.5, 0.2), lambda t: place(0.5 * t - 0.3, 0.15, 0.5, 0.15))
    s.fly(eye, target)
    return s


@shot
def walk_in(frames):
    return furnished(frames, lambda t: (2 * t - 1, 1.7, 6 - 2 * t), lambda t: (0, 0.8, 0))


@shot
def look_round(frames):
    return furnished(frames, lambda t: (0, 1.7, 5), lambda t: (6 * t - 3, 0.8, 0))


@shot
def hand_held(frames):
    def shaken(x, y, z):
        return lambda t: (x + 0.05 * np.sin(90 * t), y + 0.05 * np.sin(67 * t + x + z), z)

    return furnished(frames, shaken(0, 1.7, 5), shaken(0, 0.8, 0))


@shot
def orbit_in_the_sun(frames):
    s = falling_bricks(frames)
    s.put(s.cube, s.checks(), place(0, 0.5, -1, 0.5))
    s.fly(lambda t: (5 * np.sin(t), 2.2, 5 * np.cos(t)), lambda t: (0, 0.6, 0))
    return s
