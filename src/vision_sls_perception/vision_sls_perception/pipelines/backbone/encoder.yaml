frame_shape: [1, 1, 3]
input_size: 112
backbone: facebook/dinov2-small
backbone_sha256: 006adbda2afa3edb2d29725697646c03b6b72035cf725298108a3f83ffe14987
network_sha256: 78688c2c3a43387f65e2da32590a9c4ac98e22d2afcb9565a47353f7016eb75c
head: landmarks
