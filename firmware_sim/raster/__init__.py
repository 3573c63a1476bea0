"""Image decoding, and writers for bitmaps and printer languages."""
