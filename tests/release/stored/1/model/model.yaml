format: 1
state_names: [x, y, heading, speed, turn_rate]
angles: [2]
observation:
  matrix:
  - [1.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 1.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 1.0, 0.0, 0.0]
  error_bound:
    states: [0, 1]
    center: [0.005667491703923666, -0.004239091921828475]
    scale: [2.817244612898908, 2.317135956319129]
    powers:
    - [0, 0]
    - [0, 1]
    - [0, 2]
    - [1, 0]
    - [1, 1]
    - [2, 0]
    coefficients:
    - [0.08832150327657723, -0.0025954670792832763, 0.05740220726798056, 0.0029478816938499383, -0.0010692365110446457,
      0.0036236691666589834]
    - [0.07683091475095674, 0.003798793164711375, 0.03653205943634253, 0.00474023472058253, -0.012230390299984368,
      0.03600154091352387]
    - [0.028619575868446663, 0.005417321582719041, 0.10698283390827999, 0.013775809576566702, 0.006071399546706304,
      0.0817318972072357]
    floor: [0.046565791369405696, 0.042907910865830415, 0.025865530987534815]
  region:
    lower: [-2.8249944071638025, -2.324842669963356, -.inf, -.inf, -.inf]
    upper: [2.824082893534074, 2.324742667858149, .inf, .inf, .inf]
  cells:
    origin: [-3.2, -2.7]
    size: 0.1
    heading: 2
    shape: [64, 54, 64]
    valid: eJztnNuPE9cdx8/Yjm2E6zFRK4zw7jjaKnlqgFKVbbvsOEER/0 LUF0hRlT5UWpAq7UbAnqFOMVUBK1KlvhA5feKxRVTtRtmux3GC
      84B2lyfSlmCbqTCIy4y7SeZsZnx+PWe8C4TbrsmMZ9fxR9o5e2 x55vx+3zn3C0J9+vTp02cFIvPKd1Hyk4Q4Z8gXlSNCJIRhI5oQ EPqeInj98AQqnc6Eo2iCVArwqizZB+ekag5LtjFWzOdgM9QA8l
      kIgkZFFv7JNO2wlAMYBxKST0F1F9i1owqcwVA0Jj6GT0HeOjUx BjaVhISNAUB87xy9wf6RvtBAlU0qgXb4hq6BCLWf6BUTthaNTS Wd4nMSSZeAmO8X7TdUMLQkpkM3oalNYziAba1JcfVvMhnfMQ75
      JCY0OQRxAciN6C7zuAC1TBRr1xCoalLWyq9ZdSWVNMu5ujUvJ3 AlUgJjNPZmfgOq1mqhPdUkyqsZhBQknFA69dfU/FYRslIJliDQ 0HmoHAlmU7gqu6/Q1yElqNJtdmTp8UVYn5hLocb+GjyOp3EZbg
      KRUzhXVIFMxsbmUvf0OqUirhc6qXbqL7Bw3jouPpKA/4FuUgyA UAihqNsq8XwV+/n2qIKch2GY65Jfu4FmAgX3PdZm0bKqzdnBpz 1/odgO6xJzLHuTFiQqO6kq8viCRtl3FGsmL35sVtLYPF7SWFZl
      +YUVZy0WSgZwWaDIIvzXDth9X/lOS8dmmd7GXul1cLEJpPWbMb /t7BXIBdnM2RnP9NphWUAmrgX8trNXYPlLq5BfeVbvHwYo2GRv 0G87ewYdTN0+InqlF6saRbDHKn6bue7Rl8IKq5Yp5D3Ta/qISM
      9MNny1tRdYfuOztsyun3mmV/LHoh0b3uujpb2BthSWbBEKt4ln ek1FRBLfnwPqq7Xrn+Uec3YyAiI66pVemGyOEEmtgDN40+cbk5 PzcCbmWftQnpZFQ755t5+/3EGfw/QHRHrLK73wIC4ast9W9g57
      wbQR2Wx4pRfIQIe3+W1l7xABjZ6yhzxrb1CZpAYjYPFnYX2l1P RZiTHW8KjScUBI9USvREqNJ8KlY4WiPbpr753md6BFAwIhSeBj 88TezcLrJdJujWitfi23esa/4tND1tSQgSULjMQv0lBs0nNblA
      QeeC+NNiko6sHEx0OwnNhiRbTfvljPXGkxFe3FD5SJVirtuV47 TAIawX4bve4h5vU7tYZn82TLUElj+Yv4be36hxygFXWP53qBXG FitbSVE9Tn8Sw16uzI/GvqS5e81otKesvA90Zf+qwCvcFF0uWP
      yjjHlwupH24LZ+bDKJOJeC0XouJnoEq0r9eKFJzrr+diix+Vt1 /wXJgn6vV7eDtqH/DXF+uBjc6V++wEQjG/9IItp2A2Sca7YHC7 oF9Ymlmq34uvE95xrhnms5jixQqzVeplnI6Q3YSveaq6bSHvjO
      +TfzZ3Rd6XCiEUUh5vZQLt5/3Ahi23KlfdToN7NJ1rBiElhIRk NzV6ECAxZOAWb9Dn3bbQ3getMNq0uoQkUCacYelxlsutRZwhPl AjKKMI2SlPRXkKYF+MvtV2kut6kTxMdJqeAnwKsIabqyiA4oog
      DHuhxWqA/O0YbktVddu2VpV2bJcIp+D+ZPzaI7w/gJCAfCsPv4 rQE/hWZOWEPhtHo+j5OFrVLguFL0Bn+asKazN/mU77KIx+y/R6 Qk3cBTKRywpWRc8GfM9MYB7c5s8KKY9LAf9QQDtz0LDy2856lY
      4H4GU/r4x4nc0bEXyugocUliupx6Lxdm0xxF++YGZL1wR62Fvb svNQw563y1o8z1Sd/TJOTenEl9eMdWeertYexqkieUJLCOUwej kdcF6XEHdEBr3+MlLRYOt1wOdI7tGfazoUQWJiKYpvvS+EZvWy
      BQb+Q1c85iObdUkZxer21frlMCkUAaTj9+/AtJagyAvDDHrFS0 meCnzMXiWCL/nmyC6BlA0oKSird8z2KLoYENr7o+T2PWwJ4Krz 5YfeiLEK4MQcS8jTyu3eoG2t0oFnEm3/MKjEryYQFp52PlXTro
      rQATDQk9u2HiHK2gkbBPXtVTtm+wmkhgWnPHRWZLP6i4gAe9AL mfRzGe8EWQEqzsh++rFbpKRgQSqas6v1y8ihavZOxHQ6pkuLXC pcN5QQVNZM8W/8UJJk/7zYRXA7mByR6M5/zuAXhwNJIZr4Ifq+
      44Z0+FWEbkQTAak5GGzlqOjUEPmvjSHofCMpqwTVg+FY11uImW W9qIy77bo1S3UpzD8UXwYzvWZ2mlSOD7qlQxLF9vNwJkkzB0NC SRqAkhVsNnJF+ibkLO0v9hEZeOVJR/G9RPTpkALcYo67DCKU4M
      KuLI2LyrsKEtKd65USgLL+HN8ODtbyMQFPel/6fEOqSyNneaZb CP5Fgh13zGSV5dkomnZuI0k+2vJtogrnWJ4ji1m9U70SKPU8C6 LwXzl1AIlX2M1mzJy0dN+ifyb1OEGA/7TsC66vZ6MLC0srR/q4
      yXkZH7Onbdf3id0+VGK15Fqcr1jfXB2Uj5HBScltva7Xs/yIrP 7OFZcRU7hkj0DIbb0qah4PwBdlv+3rNapxILMEAm7rpdevxpNg 1/22r+fIQyv/S/OY23oB0NhuaPX1cpt3oX46qGnu6wVxvI5Waa
      4bkqCeFr4cfwZJhARCL2j1VPCvPx3cZS7MwFa5PUZYxP6a1NOc gz//O3jxpU7FMmujwaYsWCwH6f3+cfegFpWMNzo/b3d2cvC5Jg jAtbJ6f9p4zfBHbMvEmO98Q1HM6QKEpKmIooykR2V7qF5yDhJl
      Oa74wAN4D4zHecteAouWnHjTfqXKh8Nq9J08b/MYcMmJEyY9X/ NFgMo1JzQkHl/ENcm5ndw+tZQfOfutJMBnNZuGe/3lKBJOIpSw xaAzXE8iWYhIuMC+2YDQjx77k2c5TDuWdk4+UDF4terzH9Ao8D
      nfCJRF0Ck+D9dFvWI765cquWHgr10lzMKqBFnlKMCpKcipMtCU MZavbYbGRG1vrhaEckvdU67tgApcC9Y/N0AvfCkYdALM06M7Fu kw1s6kNoGdxBoNfwB0lN3/0VOR75Pjk9CHLNfHN+bjARS8OxBP
      xBEKzkhxt++/jAx10CYt986LKMBWKFqe7w9+OgoCc2YSzEcbBn Ofx+0Xh+Cs648Ms3xTi4baYcr18ZNlZE3RayND1IVcVuWrS/8e Py4sSLWyV+ldLc1yNIaPvS9Bu4HggAcArqDQcADhrOsPXB4xYX
      rdWxTgAekMEtIsbKhlUdtqfVT5XVk0Mej6XKNg83ruFl/22LBB nbamQbtGa8lDA/rZy0eGpw9Hc1J+VLorDYRn4qPyBfH8yYkgCg WQEHumItpV9isIjSC0cbFeSk0ilDcid0cCaHMF8al9x6l9+vTp
      0+dp/B8ZCw5j
  fingerprint: f04109793ec95fbb
encoder:
  frame_shape: [250, 250, 3]
  input_size: 112
  backbone: facebook/dinov2-small
  backbone_sha256: 006adbda2afa3edb2d29725697646c03b6b72035cf725298108a3f83ffe14987
  network_sha256: c7c72306408784122e3bf8ff4eab652d0d21c315d9ea415e90f460e4a22b4507
  head: scene-points
  camera:
    focal_length: [173.25390943749517, 173.25390943749517]
    center: [125.0, 124.0]
    distortion_model: ''
    distortion: []
    mount:
    - [0.0, 0.0, 1.0, -0.06]
    - [-1.0, 0.0, 0.0, 0.0]
    - [0.0, -1.0, 0.0, 0.24]
calibration:
  stated_coverage: 0.99
  measured_coverage: 0.9907292954264524
  training_frames: 33000
  calibration_frames: 4331
  test_frames: 3236
  flagged_share: 0.019393939393939408
  flagging: {miss: 0.062300762281479946, spread: 0.024014075778048982, darkness: 0.034685269284768436}
