"""The pages of a PDF as images, each at the resolution of its ink. No other page is read."""

import contextlib
import io
import math
import re
import threading
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pypdfium2 as pdfium
from PIL import Image

from arabseg_gui.imaging.io.limits import MAX_PIXELS, ImageError, check_page_count, check_size, page_index

_DRAWN_DPI = 300  # for a page that is no scan, such as one written on a tablet
_COARSE_DPI = 150  # a coarser picture with a drawing over it is only the background of that drawing
_AMPLE_PIXELS = 16_000_000  # for a page that would be too large at the resolution that it asks for
_DRAWING_SEGMENTS = 60  # fewer make a frame or a stamp, and no writing
_SMALLEST_PICTURE = 32  # pixels; a smaller one is only a patch of colour
_LARGEST_LOGO = 0.03  # of the page's area
_SMALLEST_SCAN = 0.2  # of the page's area
_POINTS_PER_INCH = 72
_OBJECT = re.compile(rb"(\d+) 0 obj\s*(<<.{0,8000}?>>(?=stream|\s*endobj)|\d+)", re.DOTALL)
"""Matches a PDF object that is a dictionary or a number. The groups are the object's number and its text."""
_pdfium = threading.Lock()  # the library must not be entered by two threads

_Size = tuple[int, ...]
"""A width and a height, in pixels."""


@contextlib.contextmanager
def _document(path: Path) -> Iterator[pdfium.PdfDocument]:
    """Open a PDF for this thread alone, and turn the library's errors into ImageError."""
    with _pdfium:
        try:
            with contextlib.closing(pdfium.PdfDocument(path)) as document:
                check_page_count(len(document))
                yield document
        except pdfium.PdfiumError as error:
            if error.err_code in (pdfium.raw.FPDF_ERR_PASSWORD, pdfium.raw.FPDF_ERR_SECURITY):
                raise ImageError("the PDF is encrypted; save a copy without its password") from error
            raise ImageError("the PDF is truncated or damaged: {cause}", cause=error) from error


def page_count(path: Path) -> int:
    with _document(path) as document:
        return len(document)


def _annotation_kinds(page: pdfium.PdfPage) -> set[int]:
    kinds = set()
    for index in range(pdfium.raw.FPDFPage_GetAnnotCount(page)):
        annotation = pdfium.raw.FPDFPage_GetAnnot(page, index)
        kinds.add(pdfium.raw.FPDFAnnot_GetSubtype(annotation))
        pdfium.raw.FPDFPage_CloseAnnot(annotation)
    return kinds


def _flattened_page(document: pdfium.PdfDocument, index: int) -> pdfium.PdfPage:
    """Open a page, and merge its form fields, stamps and ink notes into its content."""
    page = document[index]
    raw = pdfium.raw
    if _annotation_kinds(page).isdisjoint((raw.FPDF_ANNOT_WIDGET, raw.FPDF_ANNOT_STAMP, raw.FPDF_ANNOT_INK)):
        return page
    with contextlib.closing(page):
        page.render(1 / max(page.get_size())).close()  # a tiny render makes PDFium draw the ink notes
        raw.FPDFPage_Flatten(page, raw.FLAT_NORMALDISPLAY)
    return document[index]


def _mask_sizes(document: pdfium.PdfDocument, index: int) -> dict[_Size, _Size]:
    """Map the size of each picture that has a mask to the size of that mask.

    PDFium draws masks but does not report them. So the page is saved as a new PDF in memory, and the sizes
    are read from its bytes.
    """
    saved = io.BytesIO()
    with contextlib.closing(pdfium.PdfDocument.new()) as copy, contextlib.suppress(pdfium.PdfiumError):
        copy.import_pages(document, [index])
        copy.save(saved)
    objects = dict(_OBJECT.findall(saved.getbuffer()))  # the text of each object, by its number
    pairs = []
    for picture in objects.values():
        mask = _entry(picture, b"S?Mask", objects)  # a pattern for both keys, Mask and SMask
        mask_size = _stored_size(mask, objects)
        if len(mask_size) == 2:  # it has both a width and a height
            pairs.append((_stored_size(picture, objects), mask_size))
    return dict(sorted(pairs))  # of pictures of one size, the largest mask is kept


def _entry(dictionary: bytes, key: bytes, objects: dict[bytes, bytes]) -> bytes:
    """Read the value of a key in a PDF dictionary: a number, or the object that it refers to.

    `objects` holds the file's objects by number. The result is empty if the key is missing.
    """
    # "/Key 12" is the number 12, and "/Key 12 0 R" refers to object 12.
    match = re.search(rb"/%s (\d+)( 0 R)?" % key, dictionary)
    if match is None:
        return b""
    number, is_reference = match.groups()
    return objects.get(number, b"") if is_reference else number


def _stored_size(picture: bytes, objects: dict[bytes, bytes]) -> _Size:
    """Read the width and height in a picture's dictionary, leaving out any that is missing."""
    sides = (_entry(picture, b"Width", objects), _entry(picture, b"Height", objects))
    return tuple(int(side) for side in sides if side.isdigit())


def _drawn_size(scan: pdfium.PdfImage) -> tuple[float, float]:
    """Compute the width and height, in points, at which a picture is drawn."""
    matrix = scan.get_matrix()
    container = scan.container
    while container is not None:  # each group around the picture may scale it again
        matrix = matrix.multiply(container.get_matrix())
        container = container.container
    # The matrix maps the picture's bottom side to the vector (a, b), and its left side to (c, d).
    return math.hypot(matrix.a, matrix.b), math.hypot(matrix.c, matrix.d)


class _Patch(NamedTuple):
    """A picture, or its mask, as it is drawn on the page."""

    share: float
    """Of the page's area."""
    scale: float
    """In pixels per point."""


def _picture_scale(size: _Size, width: float, height: float) -> float:
    """Compute the pixels per point of a picture of `size` pixels, drawn `width` by `height` points."""
    coarse, fine = sorted((size[0] / width, size[1] / height))
    # A stretched picture keeps its finer scale. A difference of up to 2% is only rounding, and is averaged.
    is_stretched = fine > 1.02 * coarse
    return fine if is_stretched else math.sqrt(coarse * fine)


def _patches(
    scans: list[pdfium.PdfImage], masks: dict[_Size, _Size], page_area: float
) -> tuple[list[_Patch], float]:
    """List a page's pictures and masks. Also return the share of the page that they cover.

    `masks` maps a picture's size to the size of its mask. `page_area` is in square points.
    """
    patches = []
    covered_share = 0.0
    for scan in scans:
        width, height = _drawn_size(scan)
        if not width or not height:
            continue
        share = width * height / page_area
        own_size = scan.get_px_size()
        mask_size = masks.get(own_size, own_size)
        for size in {own_size, mask_size}:
            check_size(*size)
            if max(size) > _SMALLEST_PICTURE:
                patches.append(_Patch(share, _picture_scale(size, width, height)))
        if max(mask_size) > _SMALLEST_PICTURE:
            covered_share += share
    return patches, covered_share


def _finest_layer_scale(patches: list[_Patch]) -> float:
    """Find the scale of the finest layer that is not a logo, or 0 if there is none.

    A layer is a group of patches that have the same scale, within about 5%. A scan may be stored as many such
    patches.
    """
    layers = defaultdict(list)
    for patch in patches:
        scale_bin = round(20 * math.log(patch.scale))  # a step of 1/20 in the logarithm is about 5%
        layers[scale_bin].append(patch)
    scale = 0.0
    for layer in layers.values():
        is_logo = len(layer) <= 2 and sum(patch.share for patch in layer) <= _LARGEST_LOGO
        if not is_logo:
            largest = max(layer, key=lambda patch: (patch.share, patch.scale))
            scale = max(scale, largest.scale)
    return scale


def _scale(page: pdfium.PdfPage, scans: list[pdfium.PdfImage], masks: dict[_Size, _Size]) -> float:
    """Choose the pixels per point at which to draw a page.

    A scanned page gets the resolution of its scan. Any other page gets at least `_DRAWN_DPI`. A page that
    would then be too large gets less.
    """
    area = math.prod(page.get_size())
    patches, covered_share = _patches(scans, masks, area)
    scale = _finest_layer_scale(patches)
    drawing_scale = _DRAWN_DPI / _POINTS_PER_INCH
    is_no_scan = covered_share < _SMALLEST_SCAN or not scale
    is_coarse = scale < _COARSE_DPI / _POINTS_PER_INCH
    may_be_background = is_coarse and area * drawing_scale**2 < _AMPLE_PIXELS
    if is_no_scan or (may_be_background and _has_drawing(page)):
        scale = max(scale, drawing_scale)
    if area * scale**2 > MAX_PIXELS:
        scale = math.sqrt(_AMPLE_PIXELS / area)
    return scale


def _has_drawing(page: pdfium.PdfPage) -> bool:
    paths = page.get_objects([pdfium.raw.FPDF_PAGEOBJ_PATH])
    segments: int = sum(pdfium.raw.FPDFPath_CountSegments(path) for path in paths)
    return segments > _DRAWING_SEGMENTS


def _check_decodes(scan: pdfium.PdfImage) -> None:
    """Raise ImageError for a scan that PDFium cannot decode. Its page would otherwise just look blank."""
    bitmap = pdfium.raw.FPDFImageObj_GetBitmap(scan)
    if not bitmap:
        raise ImageError("the page's scan is damaged")
    pdfium.raw.FPDFBitmap_Destroy(bitmap)


def _new_bitmap(width: int, height: int, format: int, rev_byteorder: bool) -> pdfium.PdfBitmap:
    """Make a bitmap that is not cleared. Clearing would hold the interpreter lock, and PDFium fills it."""
    memory = np.empty(4 * width * height, np.uint8)  # a pixel takes up to 4 bytes
    return pdfium.PdfBitmap.new_native(width, height, format, rev_byteorder, np.ctypeslib.as_ctypes(memory))


def _is_one_colour(pixels: np.ndarray) -> bool:
    """Say whether all pixels are alike. Pillow's own test would hold the interpreter lock."""
    first = pixels[0, 0]
    return bool((pixels.min(axis=0) == first).all() and (pixels.max(axis=0) == first).all())


def _render_scale(
    document: pdfium.PdfDocument,
    index: int,
    page: pdfium.PdfPage,
    scans: list[pdfium.PdfImage],
    most_pixels: int,
) -> float:
    """Choose the pixels per point for a page, and lower them to fit `most_pixels` unless that is 0."""
    width, height = page.get_size()
    scale = _scale(page, scans, masks={})
    # A mask may be finer than its picture. Finding masks is slow, so skip it if the limit is reached already.
    reaches_limit = 0 < most_pixels <= width * height * scale**2
    if scans and not reaches_limit:
        scale = _scale(page, scans, _mask_sizes(document, index))
    if most_pixels:
        scale = min(scale, math.sqrt(most_pixels / (width * height)))
    return scale


def render(path: Path, number: int | None, most_pixels: int = 0) -> Image.Image:
    """Draw the page `number`, counted from 1. Raises ImageError.

    If `most_pixels` is not 0, the image has about that many pixels at most.
    """
    with _document(path) as document:
        index = page_index(number, len(document))
        with contextlib.closing(_flattened_page(document, index)) as page:
            scans = list(page.get_objects([pdfium.raw.FPDF_PAGEOBJ_IMAGE]))
            scale = _render_scale(document, index, page, scans, most_pixels)
            # Lower the scale very slightly. Sizes are rounded up, and one extra pixel would blur the scan.
            bitmap = page.render(scale * (1 - 1e-5), rev_byteorder=True, bitmap_maker=_new_bitmap)
            with contextlib.closing(bitmap):
                image: Image.Image = bitmap.to_pil()
                is_blank = _is_one_colour(bitmap.to_numpy())
                if image.mode != "RGB":
                    image = image.convert("RGB")
            if is_blank:
                for scan in scans:
                    _check_decodes(scan)
            return image
