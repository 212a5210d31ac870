"""Camera frames to observations with a calibrated error bound."""

import os

# Otherwise onnxruntime's official builds report their use to Microsoft. It reads this when it is first imported.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
