"""One module for each format that bitmaps are written in."""
