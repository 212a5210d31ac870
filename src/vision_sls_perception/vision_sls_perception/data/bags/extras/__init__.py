"""What a bag says besides its frames and poses: the lens, the mount, the commands and the map."""
