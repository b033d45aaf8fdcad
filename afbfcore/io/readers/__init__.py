"""One module for each family of image files. Each turns a stream and a frame into a `Scan`."""
