format: 2
state_names: [x, y, heading, speed, turn_rate]
angles: [2]
observation:
  matrix:
  - [1.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 1.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 1.0, 0.0, 0.0]
  error_bound: [0.09548751147621935, 0.09656089057495829, 0.0444204023599454]
  region:
    lower: [4.1, -0.5, -.inf, -.inf, -.inf]
    upper: [12.0, 6.6000000000000005, .inf, .inf, .inf]
  cells:
    origin: [4.1, -0.5]
    size: 0.1
    shape: [79, 71, 1]
    valid: eJyN0jEOAiEQBVDMFpQeYY/CtewgsfBWBk8ixsKW7SgI4wwzXx OjiTS8bGY+MFnn3ms9GKjrvtBQ7PFlBSLDZylhhCIlDGIExiKI
      DE/FE68eKAfSlW2nI7C3fayGFg0VJRtwB06f3YTugZM6YhpKCv C6hEMtUJ3mPJKbV0/z/VI5n63YkcEDs2TMERmixjoNbmiqgE5P oTHJYui/GO0u6M7oPlu35AQgAjYji2EsGIC3YQHV8vgIy8uISZ
      jW75gKFMSkiU1eJbjJYzxd6aL/VCD7/UIHGpDd1/UEHGzDeA==
  fingerprint: 9b9a74f0bb782ced
encoder:
  frame_shape: [250, 250, 3]
  input_size: 112
  backbone: facebook/dinov2-small
  backbone_sha256: 006adbda2afa3edb2d29725697646c03b6b72035cf725298108a3f83ffe14987
  network_sha256: 78688c2c3a43387f65e2da32590a9c4ac98e22d2afcb9565a47353f7016eb75c
  head: landmarks
  camera:
    focal_length: [181.87612858405564, 325.63613308672524]
    center: [125.0, 124.0]
    distortion_model: ''
    distortion: []
    mount:
    - [-0.0009293675910303387, -0.00047645071277308324, 0.9999994546351503, -0.05664384011417497]
    - [-0.9999995672085529, 4.3554148940813455e-05, -0.0009293469442357584, -0.0009579548031803278]
    - [-4.3111337173875396e-05, -0.9999998855488706, -0.00047649098438376963, 0.2458228150407737]
  landmarks_sha256: 593062113d4ee3182fef018ac462e57e9b497749e1dad31153366f8d59f45036
calibration:
  stated_coverage: 0.99
  measured_coverage: 1.0
  training_frames: 3076
  calibration_frames: 712
  test_frames: 239
  flagged_share: 0.2075
  frame_bound:
    scale: 5.080526342529084
    scale_anywhere: 5.5591197726681925
    floor: [0.015487511476219348, 0.01656089057495829, 0.004420402359945396]
  forecast_sha256: 68d8b9c4b03f6e90904ce2088791d996b9435169165fd6071de81eae24c5451c
