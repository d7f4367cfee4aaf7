"""Computed scenes in [0, 1], H × W × 3: graphics, patterns, codes and night skies."""

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from benchmarks import scenes
from benchmarks.scenes import Generator
from deblur_app.engine.photo.model.coding import linear_to_srgb
from deblur_app.engine.runtime.arrays import Array

Shape = tuple[int, int]


def chart(shape: Shape, rng: Generator) -> Array:
    """A diagram or a screen: flat shapes, curves and labels, drawn with or without anti-aliasing."""
    zoom = int(rng.choice([1, 2, 2]))
    size, dark = np.array(shape[::-1]) * zoom, rng.random() < 0.25
    sheet = Image.new("RGB", tuple(size), _colour(rng, 0, 60) if dark else _colour(rng, 225, 256))
    draw, ink = ImageDraw.Draw(sheet), _colour(rng, 190, 256) if dark else _colour(rng, 0, 70)
    for y in range(0, size[1], int(rng.integers(20, 120)) * zoom) if rng.random() < 0.6 else ():
        draw.line((0, y, size[0], y), _colour(rng, 150, 210), zoom)
    for _ in range(rng.integers(12)):
        corners = np.sort(rng.random((2, 2)) * size, axis=0).ravel().tolist()
        (draw.rectangle if rng.random() < 0.7 else draw.ellipse)(corners, _colour(rng), ink, zoom)
    for _ in range(rng.integers(4)):
        xs = np.linspace(0, size[0], rng.integers(5, 60))
        ys = size[1] * (rng.random() + np.cumsum(rng.normal(0, 0.05, len(xs))))
        draw.line(np.c_[xs, ys].ravel().tolist(), _colour(rng), int(rng.integers(1, 4)) * zoom)
    for _ in range(rng.integers(2, 25)):
        font = scenes.font(int(rng.integers(9, 30)) * zoom, rng)
        draw.text(tuple(rng.random(2) * size), scenes.words(int(rng.integers(1, 4)), rng), ink, font)
    return np.asarray(sheet.resize(shape[::-1], Image.Resampling.LANCZOS), np.float32) / 255


def pixel_art(scene: Array, rng: Generator) -> Array:
    """`scene` in a few colours, on large square pixels."""
    cell, levels = int(rng.integers(3, 15)), int(rng.integers(2, 9))
    coarse = np.rint(scene[::cell, ::cell] * levels) / levels
    return coarse.repeat(cell, 0).repeat(cell, 1)[: len(scene), : scene.shape[1]]


def halftone(scene: Array, rng: Generator) -> Array:
    """`scene` printed with a screen of dots, and scanned."""
    period, angle, grey = rng.uniform(3.5, 11), rng.uniform(0, np.pi), rng.random() < 0.5
    inks = []
    for c in range(1 if grey else 3):
        u, v = _turned(scene.shape[:2], angle + c * np.pi / 6)
        screen = (np.cos(2 * np.pi * u / period) + np.cos(2 * np.pi * v / period)) / 4 + 0.5
        inks.append(np.clip((scene[..., (c + 1) % 3] - screen) * period + 0.5, 0, 1))
    printed = np.dstack(inks * 3 if grey else inks) * rng.uniform(0.7, 0.9) + 0.07
    return ndimage.gaussian_filter(printed, (*[rng.uniform(0.2, 0.7)] * 2, 0)).astype(np.float32)


def chequers(shape: Shape, rng: Generator) -> Array:
    """An exactly regular board, grid or field of dots, in two colours. Its spectrum is nearly all nulls."""
    angle, pitch = rng.choice([0, 0, rng.uniform(0, np.pi)]), rng.integers(8, 40)
    rows, columns = np.indices(shape) + 0.5
    down, across = (
        np.sin(np.pi * (np.cos(turn) * rows + np.sin(turn) * columns) / pitch)
        for turn in (angle, angle + np.pi / 2)
    )
    designs = down * across > 0, np.minimum(down**2, across**2) < 0.1, (down * across) ** 2 > 0.3
    cover = ndimage.gaussian_filter(np.float32(1) * designs[rng.choice([0, 0, 1, 2])], rng.uniform(0, 0.6))
    dark, light = (
        (rng.uniform(low, low + 0.3, 3) for low in (0, 0.7)) if rng.random() < 0.5 else np.eye(2)[::-1, :1]
    )
    return (np.ones(3) * (dark + cover[..., None] * (light - dark))).astype(np.float32)


def tiled(scene: Array, rng: Generator) -> Array:
    """`scene` behind blinds, a fence or a grid, or one part of it repeated like tiles."""
    height, width = scene.shape[:2]
    if rng.random() < 0.35:
        rows, columns = rng.integers(8, 48, 2)
        return 0.75 * scene[np.ix_(np.arange(height) % rows, np.arange(width) % columns)] + 0.25 * scene
    u, v = _turned((height, width), rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)]))
    period, duty, perspective = (
        rng.uniform(5, 40),
        rng.uniform(0.1, 0.6),
        1 + rng.uniform(0, 4e-4) * np.abs(v),
    )
    bars = [
        np.clip(duty * period / 2 - np.abs(t / perspective % period - period / 2) + 0.5, 0, 1)
        for t in (u, v)[: rng.integers(1, 3)]
    ]
    return (
        (scene + np.max(bars, axis=0)[..., None] * (rng.random() - 0.7 * scene)).clip(0, 1).astype(np.float32)
    )


def night_sky(ground: Array, rng: Generator, *, trails: bool) -> Array:
    """Stars, or the arcs that they draw in a long exposure, above a dark skyline cut from `ground`."""
    height, width = ground.shape[:2]
    pole, light = rng.uniform(-1.5, 1.5, (2, 1)) * height, np.zeros((height, width))
    starts = rng.random((2, rng.integers(60, 500))) * [[height], [width]] - pole
    arc = rng.uniform(12, 70) / np.linalg.norm(starts, axis=0).mean() if trails else 0
    flux = rng.lognormal(-1.3, 1, starts.shape[1]) * (0.15 if trails else 0.012)
    for turn in np.linspace(0, arc, 160):
        at = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]) @ starts + pole
        for corner in np.ndindex(2, 2):
            near = np.floor(at).astype(int) + np.array(corner)[:, None]
            seen = ((near >= 0) & (near < [[height], [width]])).all(axis=0)
            np.add.at(light, tuple(near[:, seen]), (flux * (1 - np.abs(at - near)).prod(axis=0))[seen])
    sky = ndimage.gaussian_filter(light, rng.uniform(0.4, 0.9))[..., None] + rng.uniform(0.003, 0.04, 3)
    skyline = height * rng.uniform(0.6, 0.92 if trails else 1.3) + np.cumsum(rng.normal(0, 1.3, width))
    cover = np.clip(np.arange(height)[:, None] - skyline, 0, 1)[..., None]
    return (linear_to_srgb(sky.clip(0, 1)) * (1 - cover) + cover * ground * rng.uniform(0.03, 0.5)).astype(
        np.float32
    )


def code(shape: Shape, rng: Generator) -> Array:
    """A bar code or a matrix code on a label."""
    height, width = (int(n * rng.uniform(0.55, 0.9)) for n in shape)
    if rng.random() < 0.6:
        runs = np.rint(rng.integers(1, 5, width) * rng.uniform(2, 4.5)).astype(int)
        marks = np.tile(np.repeat(np.arange(width) % 2, runs)[:width], (height, 1))
    else:
        cell = int(rng.integers(4, 13))
        marks = rng.integers(2, size=(height // cell, width // cell)).repeat(cell, 0).repeat(cell, 1)
    sheet = Image.new("L", shape[::-1])
    sheet.paste(
        Image.fromarray((255 * marks).astype(np.uint8)), ((shape[1] - width) // 2, (shape[0] - height) // 2)
    )
    sheet = sheet.rotate(rng.normal(0, 6) * (rng.random() < 0.6), Image.Resampling.BICUBIC)
    paper, ink = rng.uniform(0.65, 0.95) * rng.uniform(0.92, 1, 3), rng.uniform(0.03, 0.25)
    return (paper + np.asarray(sheet)[..., None] / 255 * (ink - paper)).astype(np.float32)


def plate(ground: Array, rng: Generator) -> Array:
    """A number plate or a sign that fills most of `ground`."""
    height, width = ground.shape[:2]
    sheet = Image.fromarray(np.uint8(255 * ground * rng.uniform(0.2, 0.8)))
    colours = [_colour(rng, 170, 245), _colour(rng, 5, 60)][:: rng.choice([1, 1, -1])]
    draw, letters = ImageDraw.Draw(sheet), "".join(rng.choice(list("ABEHKMRSX0123456789 "), 8))
    draw.rectangle((0.1 * width, 0.22 * height, 0.9 * width, 0.78 * height), colours[0], colours[1])
    font = scenes.font(int(min(0.45 * height, width / 6.5)), rng)
    draw.text((width / 2, height / 2), letters, colours[1], font, "mm", stroke_width=int(rng.integers(2)))
    return np.asarray(sheet, np.float32) / 255


def _turned(shape: tuple[int, ...], angle: float) -> tuple[Array, Array]:
    rows, columns = np.indices(shape)
    return rows * np.cos(angle) + columns * np.sin(angle), columns * np.cos(angle) - rows * np.sin(angle)


def _colour(rng: Generator, low: int = 0, high: int = 256) -> tuple[int, ...]:
    return tuple(rng.integers(low, high, 3).tolist())
