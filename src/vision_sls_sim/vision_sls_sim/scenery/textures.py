"""Textures painted from a seed, so that no picture has to be shipped or downloaded.

They draw from `RandomState`, whose stream NumPy has frozen: a room has to look the same under every
version, or the perception model that was trained in it loses its bound.
"""

import cv2
import numpy as np
from numpy.random import RandomState

from vision_sls_core.util.arrays import FloatArray, Image

Colour = tuple[int, int, int]


def plaster(random: RandomState, colour: Colour) -> Image:
    """A painted wall."""
    return _shade(colour, 0.02 * _clouds(random, 256, 6, 6) + 0.008 * _clouds(random, 256, 60, 60))


def wood(random: RandomState, colour: Colour) -> Image:
    """Veneer, with the grain running across."""
    return _shade(colour, 0.07 * _clouds(random, 128, 30, 3) + 0.04 * _clouds(random, 128, 4, 2))


def fabric(random: RandomState, colour: Colour, stripes: int = 0) -> Image:
    """Cloth, plain or with upright stripes or folds."""
    folds = 0.22 * np.sin(np.linspace(0, 2 * np.pi * stripes, 128))
    return _shade(colour, 0.04 * _clouds(random, 128, 40, 40) + 0.05 * _clouds(random, 128, 5, 5) + folds)


def foliage(random: RandomState) -> Image:
    """Leaves."""
    return _shade((58, 112, 52), 0.3 * _clouds(random, 128, 14, 14))


def floorboards(random: RandomState) -> Image:
    """A whole floor of oak boards, each of its own shade."""
    size, width = 768, 24
    shade = 0.05 * _clouds(random, size, 220, 14)
    for row in range(0, size, width):
        column = -random.randint(120)
        while column < size:
            end = column + random.randint(110, 200)
            shade[row : row + width, max(column, 0) : max(end, 0)] += random.uniform(-0.17, 0.17)
            shade[row : row + width, max(end - 1, 0) : max(end, 0)] -= 0.25
            column = end
        shade[row] -= 0.25
    return _shade((176, 132, 88), shade)


def bricks(random: RandomState) -> Image:
    """Bare brickwork."""
    image = np.full((384, 384, 3), (186, 180, 170), np.uint8)
    for course, row in enumerate(range(0, 384, 16)):
        for column in range(-20 * (course % 2), 384, 40):
            colour = np.array((158, 84, 62)) * random.uniform(0.7, 1.25)
            image[row : row + 14, max(column, 0) : column + 38] = colour
    return image


def tiles(random: RandomState, rows: int, columns: int) -> Image:
    """A whole floor of stone tiles."""
    side = 48
    size = side * max(rows, columns)
    shade = 0.025 * _clouds(random, size, 90, 90)[: side * rows, : side * columns]
    shade += np.kron(random.uniform(-0.05, 0.05, (rows, columns)), np.ones((side, side)))
    shade[::side] = shade[:, ::side] = -0.35
    return _shade((178, 174, 166), shade)


def books(random: RandomState, shelves: int) -> Image:
    """The front of a bookcase."""
    image = wood(random, (96, 66, 44))
    image = np.repeat(np.repeat(image, 2, axis=0), 2, axis=1)
    height = 256 // shelves
    for top in range(0, height * shelves, height):
        image[top + 4 : top + height - 2, 5:-5] = (38, 28, 22)
        column = 6
        while column < 238:
            width = random.randint(5, 13)
            if random.rand() < 0.85:
                head = top + random.randint(7, height // 2)
                image[head : top + height - 2, column : column + width - 1] = random.randint(40, 225, 3)
            column += width
    return image


def panels(random: RandomState, colour: Colour, rows: int, columns: int) -> Image:
    """Drawers or cupboard doors, each with a handle."""
    image = wood(random, colour)
    height, width = 128 // rows, 128 // columns
    for top in range(0, height * rows, height):
        for left in range(0, width * columns, width):
            corner = (left + width - 3, top + height - 3)
            cv2.rectangle(image, (left + 2, top + 2), corner, [int(0.55 * value) for value in colour], 1)
            cv2.circle(image, (left + width // 2, top + height // 2), 3, (40, 40, 44), -1)
    return image


def oven(random: RandomState) -> Image:
    """A steel front with a dark pane, under a row of knobs."""
    image = plaster(random, (186, 188, 192))
    image[90:220, 28:-28], image[62:70, 20:-20] = (30, 28, 30), (90, 90, 96)
    for column in range(38, 256, 60):
        cv2.circle(image, (column, 28), 10, (40, 40, 44), -1)
    return image


def socket(random: RandomState) -> Image:
    """A wall socket."""
    image = plaster(random, (244, 244, 240))
    cv2.circle(image, (128, 128), 76, (190, 190, 186), -1)
    for column in (98, 158):
        cv2.circle(image, (column, 128), 12, (40, 40, 44), -1)
    return image


def painting(random: RandomState, border: Colour = (34, 30, 28)) -> Image:
    """An abstract print in a frame. Laid on the floor, it is a rug."""
    image = plaster(random, _colour(random))
    for _ in range(14):
        x, y, width, height = (int(value) for value in random.randint(20, 236, 4))
        if random.rand() < 0.5:
            cv2.circle(image, (x, y), width // 4, _colour(random), -1)
        else:
            cv2.rectangle(image, (x, y), (x + width // 3, y + height // 3), _colour(random), -1)
    cv2.rectangle(image, (0, 0), (255, 255), border, 22)
    return image


def window(random: RandomState) -> Image:
    """Glazing, with trees and sky behind it."""
    image = _shade((176, 208, 240), 0.06 * _clouds(random, 128, 5, 3))
    trees = np.arange(128)[:, None] > 72 + 14 * _clouds(random, 128, 1, 9)
    image[trees] = foliage(random)[trees]
    for corner in ((63, 127), (127, 127), (127, 44)):
        cv2.rectangle(image, (0, 0), corner, (244, 244, 240), 5)
    return image


def asphalt(random: RandomState) -> Image:
    """A car park, with its bays marked."""
    image = _shade((104, 104, 108), 0.05 * _clouds(random, 512, 9, 9) + 0.04 * _clouds(random, 512, 120, 120))
    for column in range(30, 512, 45):
        image[:60, column : column + 3] = image[-60:, column : column + 3] = 225
    return image


def car_from_above(colour: Colour) -> Image:
    """A car that faces right: a blue bonnet, a dark windscreen and a white boot tell its ends apart."""
    image = np.full((32, 64, 3), colour, np.uint8)
    image[3:-3, 40:48], image[:, :9], image[6:-6, 52:] = (20, 24, 34), (245, 245, 245), (40, 90, 230)
    return image


def _colour(random: RandomState) -> Colour:
    red, green, blue = (int(value) for value in random.randint(35, 235, 3))
    return red, green, blue


def _clouds(random: RandomState, size: int, rows: int, columns: int) -> FloatArray:
    return np.asarray(cv2.resize(random.standard_normal((rows, columns)), (size, size)), float)


def _shade(colour: Colour, shade: FloatArray) -> Image:
    return np.asarray(np.clip(np.array(colour) * (1 + shade[..., None]), 0, 255), np.uint8)
