"""Finding, reading and safely writing the stored files.

These words are used throughout the package:
- A sidecar holds an image's labels. It is an annotation file, or a page folder such as `a.pdf.arabseg`.
- The store is a folder that the user may choose for the sidecars, in place of the images' folder.
- A revision is the hash of a stored file's content. It shows whether someone else has written the file.
- To set a file aside is to rename it, so that it is kept but no longer used. A live file is one in use.
"""
