"""PyBullet's software renderer, behind a small interface. It needs no display and no GPU."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np

from vision_sls_core.arrays import FloatArray, Image
from vision_sls_sim.lighting import Lighting
from vision_sls_sim.meshes import Mesh


@contextlib.contextmanager
def _no_banner() -> Iterator[None]:
    sys.stderr.flush()
    saved = os.dup(2)
    try:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


with _no_banner():  # PyBullet prints its build time from C when it is imported.
    import pybullet


class Renderer:
    """Draws a fixed set of meshes from any viewpoint."""

    def __init__(self, meshes: Sequence[Mesh]) -> None:
        self._client = pybullet.connect(pybullet.DIRECT)
        textures: dict[int, int] = {}
        with tempfile.TemporaryDirectory() as folder:  # PyBullet reads textures only from files.
            for mesh in meshes:
                if id(mesh.texture) not in textures:
                    path = f"{folder}/{len(textures)}.png"
                    cv2.imwrite(path, mesh.texture[..., ::-1])
                    textures[id(mesh.texture)] = pybullet.loadTexture(path, physicsClientId=self._client)
                self._add(mesh, textures[id(mesh.texture)])

    def view(self, eye: FloatArray, heading: float, size: int, field_of_view: float, lighting: Lighting) -> Image:
        """A square picture from a level camera. Angles are radians."""
        target = eye + np.array([np.cos(heading), np.sin(heading), 0.0])
        view = pybullet.computeViewMatrix(eye, target, (0, 0, 1))
        projection = pybullet.computeProjectionMatrixFOV(np.degrees(field_of_view), 1.0, 0.05, 20.0)
        return self._draw(view, projection, size, size, lighting)

    def floor_plan(self, half_length: float, half_width: float, pixels_per_metre: int) -> Image:
        """The world from above, centred on the origin, with y upwards. A ceiling is not seen from its back."""
        height = 60.0  # From this far, perspective moves the top of a 1 m piece by under 2%.
        view = pybullet.computeViewMatrix((0, 0, height), (0, 0, 0), (0, 1, 0))
        angle = np.degrees(2 * np.arctan(half_width / height))
        projection = pybullet.computeProjectionMatrixFOV(angle, half_length / half_width, height - 5, height + 1)
        columns, rows = (round(2 * half * pixels_per_metre) for half in (half_length, half_width))
        return self._draw(view, projection, columns, rows, Lighting())

    def close(self) -> None:
        """Free the world."""
        pybullet.disconnect(physicsClientId=self._client)

    def _add(self, mesh: Mesh, texture: int) -> None:
        shape = pybullet.createVisualShape(
            pybullet.GEOM_MESH,
            vertices=mesh.vertices.tolist(),
            indices=mesh.triangles.ravel().tolist(),
            uvs=mesh.uvs.tolist(),
            normals=mesh.normals.tolist(),
            physicsClientId=self._client,
        )
        # The collision shape's box lets the renderer skip a mesh that is out of view.
        hull = pybullet.createCollisionShape(
            pybullet.GEOM_MESH, vertices=mesh.vertices.tolist(), physicsClientId=self._client
        )
        body = pybullet.createMultiBody(0, hull, shape, physicsClientId=self._client)
        pybullet.changeVisualShape(
            body, -1, textureUniqueId=texture, rgbaColor=(1, 1, 1, 1), physicsClientId=self._client
        )

    def _draw(
        self, view: Sequence[float], projection: Sequence[float], columns: int, rows: int, lighting: Lighting
    ) -> Image:
        pixels = pybullet.getCameraImage(
            columns,
            rows,
            view,
            projection,
            lightDirection=lighting.direction,
            lightAmbientCoeff=lighting.ambient,
            lightDiffuseCoeff=lighting.diffuse,
            lightSpecularCoeff=0.0,
            shadow=0,
            flags=pybullet.ER_NO_SEGMENTATION_MASK,
            renderer=pybullet.ER_TINY_RENDERER,
            physicsClientId=self._client,
        )[2]
        # A build without NumPy returns a flat tuple.
        image = np.asarray(pixels, np.uint8).reshape(rows, columns, 4)[..., :3]
        # PyBullet's own light colour tints the lamp alone, and not the ambient light.
        return np.asarray(cv2.transform(np.ascontiguousarray(image), np.diag(lighting.tint)), np.uint8)
