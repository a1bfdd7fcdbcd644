"""Finding, reading and safely writing the stored files.

These words are used throughout the package:
- A sidecar holds an image's labels. It is an annotation file, or a page folder such as `a.pdf.arabseg`.
- The store is a folder that the user may choose for the sidecars, in place of the images' folder.
- A revision is the hash of a stored file's content. It shows whether someone else has written the file.
- A stamp is a quick sign of change in a file. Unlike a hash, it is made without reading the content.
- A key names a page in a page folder, and a part names one of that page's files. See `page_files`.
- A displaced annotation holds confirmed letters that the page's present layout does not use.
- A retired annotation is one whose word was removed on purpose. It is kept, and not reported as a loss.
- To set a file aside is to rename it, so that it is kept but no longer used. A live file is one in use.
"""
