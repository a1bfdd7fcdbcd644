"""Import and export. Start at `importer.run.import_labels` and `exporting.export_labels`.

A format is a name in `registry`, and a module in `codecs` that is a `Reader`, a `Writer` or both.

Some terms that the whole package uses:
- A shape is a box, polygon or mask that a label file draws, usually round one letter.
- A sheet is one image or page of an export, with its words.
- A stem is a file's name without its extension.
- A doubt is a sentence that says why an imported word is flagged. An empty one means no doubt.
- An owner grid holds, for each cell of an image, the index of a letter, or NOISE or PAPER.
- `to_image` is the 2 x 3 affine map from a label file's coordinates to the image's pixels.
"""
