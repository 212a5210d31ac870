"""The landmarks head: DINOv2 finds the place, and geometry finds the pose."""
