"""Making a perception model. Nothing else in VISION-SLS imports torch."""
