"""Camera frames to observations with a calibrated error bound."""
