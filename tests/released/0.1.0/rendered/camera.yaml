%YAML 1.2
---
# Written by Peewit, which may replace it. Delete this line to prevent that.
image_width: 640
image_height: 480
fisheye_model: 0
camera_matrix: !!opencv-matrix
   rows: 3
   cols: 3
   dt: d
   data: [ 800., 0., 319.5, 0., 800., 239.5, 0., 0., 1. ]
distortion_coefficients: !!opencv-matrix
   rows: 1
   cols: 8
   dt: d
   data: [ -0.10000000000000001, 0.02, 0., 0., 0., 0., 0., 0. ]
