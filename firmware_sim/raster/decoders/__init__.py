"""One module for each family of image files, giving samples as they are stored."""
