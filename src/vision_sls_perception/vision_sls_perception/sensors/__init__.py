"""Cameras and LiDARs: their geometry, their messages, and the way from a frame to a network's input."""
