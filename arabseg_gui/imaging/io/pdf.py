"""The pages of a PDF as images, each at the resolution of its ink. No other page is read."""

import contextlib
import io
import math
import re
import threading
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import pypdfium2 as pdfium
from PIL import Image

from arabseg_gui.imaging.io.limits import MAX_PIXELS, ImageError, check_page_count, check_size, page_index

_DRAWN_DPI = 300  # for a page that is no scan, such as one written on a tablet
_COARSE_DPI = 150  # a picture under this is only the paper, if something is drawn over it
_AMPLE_PIXELS = 16_000_000  # for a page that would be too large at the resolution that it asks for
_DRAWING_SEGMENTS = 60  # fewer make a frame or a stamp, and no writing
_SMALLEST_PICTURE = 32  # pixels; a smaller one is only a patch of colour
_POINTS_PER_INCH = 72
_OBJECT = re.compile(rb"(\d+) 0 obj\s*(<<.{0,8000}?>>(?=stream|\s*endobj)|\d+)", re.DOTALL)
_pdfium = threading.Lock()  # the library must not be entered by two threads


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
    """Open a page with what is written in its form fields, stamps and ink notes as part of its content."""
    page = document[index]
    raw = pdfium.raw
    if _annotation_kinds(page).isdisjoint((raw.FPDF_ANNOT_WIDGET, raw.FPDF_ANNOT_STAMP, raw.FPDF_ANNOT_INK)):
        return page
    with contextlib.closing(page):
        page.render(1 / max(page.get_size())).close()  # which gives a bare ink note its appearance
        raw.FPDFPage_Flatten(page, raw.FLAT_NORMALDISPLAY)
    return document[index]


def _mask_sizes(document: pdfium.PdfDocument, index: int) -> dict[tuple[int, ...], tuple[int, ...]]:
    """Find the size of each masked picture's mask, by the picture's own size.

    PDFium draws masks but does not report them, so they are looked up in the copy that it saves of the page.
    """
    saved = io.BytesIO()
    with contextlib.closing(pdfium.PdfDocument.new()) as copy, contextlib.suppress(pdfium.PdfiumError):
        copy.import_pages(document, [index])
        copy.save(saved)
    objects = dict(_OBJECT.findall(saved.getbuffer()))

    def entry(stream: bytes, key: bytes) -> bytes:
        found = re.search(rb"/%s (\d+)( 0 R)?" % key, stream)
        if found is None:
            return b""
        number, is_reference = found.groups()
        return objects.get(number, b"") if is_reference else number

    def size(stream: bytes) -> tuple[int, ...]:
        sides = (entry(stream, b"Width"), entry(stream, b"Height"))
        return tuple(int(side) for side in sides if side.isdigit())

    masks = [(size(stream), size(entry(stream, b"S?Mask"))) for stream in objects.values()]
    return {own: mask for own, mask in sorted(masks) if len(mask) == 2}


def _placed(scan: pdfium.PdfImage) -> tuple[float, float]:
    """Compute the width and height, in points, at which a picture is drawn."""
    matrix = scan.get_matrix()
    container = scan.container
    while container is not None:
        matrix = matrix.multiply(container.get_matrix())
        container = container.container
    return math.hypot(matrix.a, matrix.b), math.hypot(matrix.c, matrix.d)


def _scale(
    page: pdfium.PdfPage, scans: list[pdfium.PdfImage], masks: dict[tuple[int, ...], tuple[int, ...]]
) -> float:
    """Return the pixels per point of the finest layer, which may come in strips or patches.

    A logo does not count as a layer.
    """
    area = math.prod(page.get_size())
    covered = 0.0
    layers = defaultdict(list)  # each picture's share of the page and its scale, by steps of 5% in scale
    for scan in scans:
        width, height = _placed(scan)
        if not width or not height:
            continue
        share = width * height / area
        own = scan.get_px_size()
        mask = masks.get(own, own)
        for size in {own, mask}:
            check_size(*size)
            if max(size) > _SMALLEST_PICTURE:
                coarse, fine = sorted((size[0] / width, size[1] / height))
                scale = fine if fine > 1.02 * coarse else math.sqrt(coarse * fine)
                layers[round(20 * math.log(scale))].append((share, scale))
        if max(mask) > _SMALLEST_PICTURE:
            covered += share
    scale = 0.0
    for pictures in layers.values():
        is_logo = len(pictures) <= 2 and sum(share for share, _ in pictures) <= 0.03
        if not is_logo:
            _, scale_of_largest = max(pictures)
            scale = max(scale, scale_of_largest)
    drawn = _DRAWN_DPI / _POINTS_PER_INCH
    is_no_scan = covered < 0.2 or not scale
    may_be_paper = scale < _COARSE_DPI / _POINTS_PER_INCH and area * drawn**2 < _AMPLE_PIXELS
    if is_no_scan or (may_be_paper and _has_drawing(page)):
        scale = max(scale, drawn)
    return scale if area * scale**2 <= MAX_PIXELS else math.sqrt(_AMPLE_PIXELS / area)


def _has_drawing(page: pdfium.PdfPage) -> bool:
    paths = page.get_objects([pdfium.raw.FPDF_PAGEOBJ_PATH])
    return bool(sum(map(pdfium.raw.FPDFPath_CountSegments, paths)) > _DRAWING_SEGMENTS)


def _check_decodes(scan: pdfium.PdfImage) -> None:
    """Raise ImageError for a scan that PDFium cannot decode, which would pass for a blank page."""
    bitmap = pdfium.raw.FPDFImageObj_GetBitmap(scan)
    if not bitmap:
        raise ImageError("the page's scan is damaged")
    pdfium.raw.FPDFBitmap_Destroy(bitmap)


def render(path: Path, number: int | None, most_pixels: int = 0) -> Image.Image:
    """Draw a page, counted from 1, with at most so many pixels if that is not 0. Raises ImageError."""
    with _document(path) as document:
        index = page_index(number, len(document))
        with contextlib.closing(_flattened_page(document, index)) as page:
            scans = list(page.get_objects([pdfium.raw.FPDF_PAGEOBJ_IMAGE]))
            width, height = page.get_size()
            scale = _scale(page, scans, masks={})
            is_fine_enough = 0 < most_pixels <= width * height * scale**2
            if scans and not is_fine_enough:  # a mask may be finer than its picture
                scale = _scale(page, scans, _mask_sizes(document, index))
            if most_pixels:
                scale = min(scale, math.sqrt(most_pixels / (width * height)))
            # Sizes are rounded up, and one pixel too many would blur the whole scan.
            bitmap = page.render(scale * (1 - 1e-5), rev_byteorder=True)
            with contextlib.closing(bitmap):
                image: Image.Image = bitmap.to_pil().convert("RGB")
            is_blank = all(low == high for low, high in image.getextrema())  # type: ignore[misc]
            if is_blank:
                for scan in scans:
                    _check_decodes(scan)
            return image
