"""Regenerates test/fixtures/sample_files: pictures with Pillow's pixels for them, and archives that NumPy wrote."""

import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageOps

FOLDER = Path(__file__).parents[2] / "test/fixtures/sample_files"
ORIENTATION_TAG = 0x0112


def smooth_picture() -> Image.Image:
    """Lossy formats keep it, and no turn or mirror of it looks the same."""
    rows, columns = np.mgrid[:8, :12]
    return Image.fromarray(np.stack([40 + 16 * columns, 30 + 24 * rows, 220 - 8 * (rows + columns)], -1).astype("u1"))


def turned(orientation: int) -> dict[str, Any]:
    exif = Image.Exif()
    exif[ORIENTATION_TAG] = orientation
    return {"exif": exif, "quality": 100}


def write_pictures() -> None:
    colour = smooth_picture()
    translucent = colour.copy()
    translucent.putalpha(128)
    forms: dict[str, tuple[Image.Image, dict[str, Any]]] = {
        "plain.jpg": (colour, {"quality": 100}),
        "progressive.jpg": (colour, {"quality": 100, "progressive": True}),
        "rgb.jpg": (colour, {"quality": 100, "keep_rgb": True}),
        "grey.jpg": (colour.convert("L"), {"quality": 100}),
        **{f"orientation_{number}.jpg": (colour, turned(number)) for number in range(2, 9)},
        "webp_named.jpg": (colour, {"format": "WEBP", "lossless": True}),
        "plain.webp": (colour, {"lossless": True}),
        "plain.gif": (colour, {}),
        "plain.avif": (colour, {"quality": 100, "subsampling": "4:4:4"}),
        "trailing_bytes.png": (colour, {}),
        "transparent_colour.png": (colour, {"transparency": colour.getpixel((0, 0))}),
        "translucent.png": (translucent, {}),
        "palette.png": (colour.quantize(16), {"transparency": 0}),
        "grey.png": (colour.convert("L"), {}),
        "grey_with_alpha.png": (translucent.convert("LA"), {}),
        "one_bit.png": (colour.convert("1"), {}),
    }
    expected = {}
    for name, (picture, options) in forms.items():
        picture.save(FOLDER / name, **options)
        upright = ImageOps.exif_transpose(Image.open(FOLDER / name)).convert("RGBA")
        expected[name] = {"width": upright.width, "height": upright.height, "data": upright.tobytes().hex()}
    with (FOLDER / "trailing_bytes.png").open("ab") as file:
        file.write(b"\r\nmore")
    # Pillow clips 16 bits where a browser scales them, so this one is the grey picture again.
    Image.fromarray(np.asarray(colour.convert("L")).astype("u2") * 257).save(FOLDER / "sixteen_bits.png")
    expected["sixteen_bits.png"] = expected["grey.png"]
    (FOLDER / "pictures.json").write_text(json.dumps(expected, indent=0))


def write_archives() -> None:
    rows = np.arange(24, dtype=np.float32).reshape(12, 2)
    np.savez(FOLDER / "each_a_batch.npz", *rows[:, None])
    np.savez_compressed(FOLDER / "each_a_row.npz", *rows)
    np.savez(FOLDER / "with_labels.npz", rows, np.arange(12))
    np.savez(FOLDER / "clips.npz", *[np.arange(length, dtype=np.float32) for length in (3, 5, 4)])


if __name__ == "__main__":
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    write_pictures()
    write_archives()
