"""The topics of a TurtleBot 4 that several packages name. The launch files import this, so it needs no library."""

CAMERA = "oakd/rgb/preview/image_raw"
