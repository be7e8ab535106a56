# A drawn map of a 12 m by 8 m workshop, in the form that Nav2's map saver writes.
image: workshop.png
mode: trinary
resolution: 0.05
origin: [-6, -4, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
