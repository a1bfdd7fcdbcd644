"""Import and export. Start at `importing.import_labels` and `exporting.export_labels`.

A format is one module, which is a `registry.Reader`, a `registry.Writer` or both, and a name in `registry`.
"""
